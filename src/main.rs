//! The `lemonwatch` command.

fn main() -> std::process::ExitCode {
    lemonwatch::run_command_line()
}
