//! Imports that must go ahead.

use rand::{RngExt, SeedableRng};

use super::assert_found;

const FEBRUARY: &str = "Asset|Date|Mode|Cost
A|2024-01-31|seal|50
A|2024-02-10|seal|100
B|2024-02-11|belt|70";
const READ: &str = "A 2024-01-31 mode=seal $50; A 2024-02-10 mode=seal $100; \
                    B 2024-02-11 mode=belt $70";

#[test]
fn a_repeat_and_a_grown_export() {
    assert_found(&[FEBRUARY], READ, &[READ], "");
    assert_found(&[FEBRUARY], READ, &["A 2024-01-31 mode=seal $50; A end 2024-02-01"], "");
}

#[test]
fn two_real_failures_on_one_day() {
    for last in ["mode=seal $100", "mode=belt $50", "mode=seal", ""] {
        let january = format!("A 2024-01-03 $10; B 2024-01-20 $70; A 2024-01-31 {last}");
        assert_found(&[FEBRUARY], READ, &[&january], "");
        assert_found(&[FEBRUARY], READ, &[&january, READ], "");
    }
    let twice = "A 2024-01-31 mode=seal $50; A 2024-01-31 mode=seal $50";
    assert_found(&[FEBRUARY], READ, &[twice], "");
}

#[test]
fn last_months_ends_and_readings() {
    let (repairs, roster) = ("Asset|Hours\nA|100\nA|500\nB|80\nB|90", "Asset|Hours\nA|700\nB|90");
    let read = "A 100; A 500; A usage 700; B 80; B 90; B usage 90";
    let old = "A 100; A usage 500; B 80; B 90; B end 90";
    assert_found(&[repairs, roster], read, &[old], "");
}

#[test]
fn meters_that_stand_at_the_last_failure() {
    let (roster, old) =
        ("Asset|Meter\nA|300\nB|250\nC|90", "A 100; A 200; A 300; B 50; B 150; B 250; C 90");
    let readings = "A usage 300; B usage 250; C usage 90";
    assert_found(&[roster], readings, &[old], "");
    assert_found(&["Asset|Hours\nD|40", roster], &format!("D 40; {readings}"), &[old], "");
    let log = "Asset|Meter\nA|50\nA|100\nA|150\nA|200\nA|250\nA|300\nA|350";
    let readings = String::from_iter((1..=7).map(|step| format!("A usage {};", 50 * step)));
    assert_found(&[log], &readings, &["A 100; A 200; A 300"], "");
}

#[test]
fn starts_of_earlier_months() {
    let file = "Asset|Installed|Date\nA|2020-01-01|2024-02-10\nB|2021-01-01|2024-02-11";
    let old = "A start 2020-01-01; B start 2021-01-01; A 2024-01-05";
    assert_found(&[file], "A 2024-02-10; B 2024-02-11", &[old], "");
    let read = "A start 2024-02-01; B start 2024-02-01; A 2024-02-10; B 2024-02-11";
    assert_found(&[file], read, &[old], "");
}

#[test]
fn a_grown_export_in_which_a_quiet_unit_has_failed() {
    let old = "A 10; A end 50; unlisted-1 end 50; unlisted-2 end 50";
    let read = "A 10; B 55; A end 60; B end 60; unlisted-1 end 60";
    assert_found(&["Asset|Hours\nA|10\nB|55"], read, &[old], "");
}

#[test]
fn the_same_names_and_ages_in_another_fleet() {
    let file = "fleet|unit|age\nnorth|A|10\nnorth|A|20\nsouth|B|30";
    let old = "south/A 10; south/A 20; west/A 10; west/A 20";
    assert_found(&[file], "north/A 10; north/A 20; south/B 30", &[old], "");
}

/// Units, ages, costs and quantities are all small numbers, so many cells match some stored event.
#[test]
fn months_of_numbers_that_match_by_chance() {
    for seed in 0..40 {
        let mut random = rand::rngs::StdRng::seed_from_u64(seed);
        let (mut rows, mut events) = (vec![String::new(); 3], vec![String::new(); 3]);
        for unit in 1..=8 {
            let mut age = 0;
            for month in (0..3).flat_map(|month| [month; 5]) {
                age += random.random_range(1..20);
                let (cost, quantity) = (random.random_range(1..100), random.random_range(1..9));
                rows[month] += &format!("\n{unit}|{age}|{cost}|{quantity}");
                events[month] += &format!("{unit} {age};");
            }
        }
        let file = |months: std::ops::Range<usize>| {
            (
                format!("unit|age|cost|quantity{}", rows[months.clone()].concat()),
                events[months].concat(),
            )
        };
        // A month of its own, a window that has moved on, and an export that has grown.
        for months in [2..3, 1..3, 0..3] {
            let (text, read) = file(months);
            assert_found(&[&text], &read, &[&events[0], &events[1]], "");
            assert_found(&[&text], &read, &[&file(0..2).1], "");
        }
    }
}
