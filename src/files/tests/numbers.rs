use super::*;
use crate::files::number::Decimal;

fn tabbed(cells: &[&str]) -> String {
    format!("unit\tage\nA\t{}\n", cells.join("\nA\t"))
}

#[test]
fn one_cell_settles_the_mark_of_its_column() {
    let columns = [
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1.234", "2,5"], [1234.0, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234.0, 1_234_567.0]),
        (["1,234", "12,34,567.5"], [1234.0, 1_234_567.5]),
        (["1\u{202f}234,5", "1,5E+03"], [1234.5, 1500.0]),
        (["1'234.5", "+１２"], [1234.5, 12.0]),
    ];
    for (cells, expected) in columns {
        assert_eq!(ages(&tabbed(&cells), &plain()), expected, "{cells:?}");
    }
}

#[test]
fn a_mark_that_nothing_settles_needs_an_option() {
    let file = tabbed(&["15", "1.234"]);
    assert_refused(&file, &plain(), &["line 3", "\"1.234\"", "--decimal"]);
    assert_eq!(ages(&file, &Options { decimal: Some(Decimal::Comma), ..plain() }), [15.0, 1234.0]);
    assert_eq!(ages(&file, &Options { decimal: Some(Decimal::Point), ..plain() }), [15.0, 1.234]);
    assert_refused(tabbed(&["1.5", "2,5"]), &plain(), &["line 2", "line 3", "--decimal"]);
}

#[test]
fn other_columns_and_the_delimiter_are_evidence_too() {
    assert_eq!(ages("unit;age;cost\nA;1.234;2,5\n", &plain()), [1234.0]);
    assert_refused("unit;age\nA;1.234\n", &plain(), &["--decimal"]);
    let told = [("unit,age\nA,1.234\n", 1.234, false), ("unit,age\nA,\"1,234\"\n", 1234.0, true)];
    for (file, age, warns) in told.into_iter().chain([("unit;age\nA;1,234\n", 1.234, true)]) {
        assert_eq!(ages(file, &plain()), [age]);
        assert_eq!(warnings(file, &plain()).contains("--decimal"), warns);
    }
}

#[test]
fn what_only_resembles_a_number_is_refused() {
    for cell in ["12 km", "1 2", "1,23,4", "inf", "1e", "e5", "10²", "1.2.3", "--1", "$5", "1_000"]
    {
        assert_refused(tabbed(&[cell]), &plain(), &["line 2", "is not a number"]);
    }
    assert_refused(tabbed(&["n/a"]), &plain(), &["line 2: age is missing"]);
    assert_refused(tabbed(&["1e999"]), &plain(), &["line 2", "not a finite number"]);
}

#[test]
fn costs_may_carry_one_currency() {
    let file = |a: &str, b: &str| format!("unit;age;cost\nA;1;{a}\nA;2;{b}\n");
    for (a, b) in [("$1,200.50", "N/A"), ("1.200,50 €", "-"), ("CHF 1'200.50", "")] {
        let costs: Vec<_> = events(file(a, b), &plain()).iter().map(|event| event.cost).collect();
        assert_eq!(costs, [Some(1200.5), None]);
    }
    assert_refused(file("$5", "£5"), &plain(), &["different currencies", "line 3"]);
    assert_refused(file("5k", "5"), &plain(), &["line 2", "is not a number"]);
}
