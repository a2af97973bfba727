//! Earlier readings, all of which must be found, and nothing beside them.

use super::assert_found;

const ORDERS: &str = "Order|Asset|Meter|Date|Labour|UoM|Fleet #|Cost|Down
W1|A|1.200|03/02/2024|2,5|km|F1|100|90
W2|A|2.400|05/03/2024|4|km|F1|80,50|30
W3|B|900|07/04/2024|1|km|F2|60|120
W4|B|1.900|09/05/2024|3|km|F2|45|60";
const READ: &str = "A 1200 2024-02-03 $100; A 2400 2024-03-05 $80.5; B 900 2024-04-07 $60; \
                    B 1900 2024-05-09 $45";
/// From another file.
const OTHER: &str = "A 300 2023-02-03 $100; B 60 2023-04-07 $60; C 900 2024-04-07 $60";

#[test]
fn every_row_read_in_another_way() {
    for old in [
        "A 2.5 2024-02-03 $100; A 4 2024-03-05 $80.5; B 1 2024-04-07 $60; B 3 2024-05-09 $45",
        "A 2.5; A 4; B 1; B 3",
        "km 1200; km 2400; km 900; km 1900",
        "W1 1200; W2 2400; W3 900; W4 1900",
        "1 1200; 1 2400; 1 900; 1 1900",
        "F1/1 1200; F1/1 2400; F2/1 900; F2/1 1900",
        "F1/W1 1200; F1/W2 2400; F2/W3 900; F2/W4 1900",
        "A 2024-03-02; A 2024-05-03; B 2024-07-04; B 2024-09-05",
        "A 2024-02-02T23:00; A 2024-03-04T23:00; B 2024-04-06T22:00; B 2024-05-08T22:00",
        "A 1.2; A 2.4; B 900; B 1.9",
        "A 2.5; A 6.5; B 1; B 4",
        "A 1200 2024-02-03 h=90; A 2400 2024-03-05 h=30; B 900 2024-04-07 h=2; B 1900 2024-05-09",
        "A end 1200 2024-02-03; A retire 2400 2024-03-05; B 900 2024-04-07; B 1900 2024-05-09",
    ] {
        assert_found(&[ORDERS], READ, &[OTHER, old], old);
        assert_found(&[ORDERS], READ, &[OTHER, old, READ], old);
    }
}

#[test]
fn starts_and_ends_go_with_a_unit_that_never_was() {
    let old = "km start 2020-01-01; km 1200; km 2400; km 900; km 1900; km end 5000";
    assert_found(&[ORDERS], READ, &[old], old);
}

const LINES: &str = "Order|Asset|Date|Cost
W1|A|2024-01-05|100
W1|A|2024-01-05|50
W1|A|2024-01-05|50
W2|A|2024-02-01|70
W3|B|2024-02-09|20";
const SUMMED: &str = "A 2024-01-05 $200; A 2024-02-01 $70; B 2024-02-09 $20";

#[test]
fn line_items() {
    let items = "A 2024-01-05 $100; A 2024-01-05 $50; A 2024-01-05 $50";
    assert_found(&[LINES], SUMMED, &[&format!("{items}; A 2024-02-01 $70")], items);
    let read = "A 2024-01-05; A 2024-02-01; B 2024-02-09";
    let twice = "A 2024-01-05; A 2024-01-05";
    assert_found(&[LINES], read, &[&format!("{read}; {twice}")], twice);
}

#[test]
fn an_order_that_has_gained_a_line() {
    for old in ["A 2024-01-05 $150", "A 2024-01-05 $100"] {
        assert_found(&[LINES], SUMMED, &[old], old);
    }
    let read = "A 2024-01-05 $200 id=W1; A 2024-02-01 $70 id=W2";
    assert_found(&[LINES], read, &["A 2024-01-05 $95 id=W1"], "A 2024-01-05 $95 id=W1");
    // Its unit's name is in no cell, and neither is its old cost.
    let read = "N-A 2024-01-05 $200; N-A 2024-02-01 $70; N-B 2024-02-09 $20";
    let old = "N-A 2024-01-05 $95; N-A 2024-02-01 $70";
    assert_found(&[LINES], read, &[old], "N-A 2024-01-05 $95");
}

const KINDS: &str = "Asset|Hours|Kind|Status
A|100|CM|Done
A|200|PM|Done
A|300|CM|Cancelled
B|150|CM|Done
B|250|PM|Done
B|350|CM|Done";
const SORTED: &str = "A 100; A usage 200; B 150; B usage 250; B 350";

#[test]
fn planned_and_cancelled_orders() {
    let old = "A 100; A 200; A 300; B 150; B 250; B 350";
    assert_found(&[KINDS], SORTED, &["A 20; B 30", old], "A 200; A 300; B 250");
    // The export was imported each month as it grew.
    let months = ["A 100; A 200; B 150", "A 300", "B 250; B 350"];
    assert_found(&[KINDS], SORTED, &months, "A 200; A 300; B 250");
    let old = "A 100; A end 200; A 300; B 150; B end 250; B 350";
    assert_found(&[KINDS], SORTED, &[old], "A end 200; A 300; B end 250");
}

#[test]
fn a_file_of_planned_orders_alone() {
    let (file, old) = ("Asset|Hours\nA|100\nA|200", "A 100; A 200");
    assert_found(&[file], "A usage 100; A usage 200", &[old], old);
}

#[test]
fn meters_that_are_now_mended() {
    let file = "Asset|Meter\nA|100\nA|2000\nA|300\nA|50\nB|70\nB|9000\nB|95";
    let read = "A 100; A 200; A 300; A 350; B 70; B usage 90; B 95";
    let old = "A 100; A 2000; A 300; A 50; B 70; B usage 9000; B 95";
    assert_found(&[file], read, &[old], "A 2000; A 50; B usage 9000");
}

#[test]
fn an_hour_that_is_now_joined_to_its_date() {
    let file = "Asset|Date|At\nA|5 Jan 2024|14:31\nA|9 Jan 2024|8:05 PM";
    let (days, moments) = ("A 2024-01-05; A 2024-01-09", "A 2024-01-05T14:31; A 2024-01-09T20:05");
    assert_found(&[file], moments, &[days], days);
    assert_found(&[file], days, &[moments], moments);
}

#[test]
fn the_overlap_of_two_windows() {
    let early: String = (1..=20).map(|day| format!("km {day} 2023-12-{day:02};")).collect();
    let overlap = "km 1200 2024-02-03; km 2400 2024-03-05";
    assert_found(&[ORDERS], READ, &[&(early + overlap)], overlap);
}

#[test]
fn starts_and_ends_from_other_options() {
    let with = |marks: &str| format!("{SORTED}; {marks}");
    let (old, new) = (with("A start 2020-01-01"), with("A start 2021-01-01"));
    assert_found(&[KINDS], &new, &[&old], "A start 2020-01-01");
    let old = with("A end 900; unlisted-1 end 900; unlisted-2 end 900");
    let new = with("A end 500; unlisted-1 end 500");
    assert_found(&[KINDS], &new, &[&old], "A end 900; unlisted-1 end 900; unlisted-2 end 900");
}

#[test]
fn a_roster_that_contradicts_a_start() {
    let roster = "Asset|Installed\nA|2021-06-01";
    let read = format!("{SUMMED}; A start 2021-06-01");
    let old = "A start 2012-06-01; A 2023-01-01";
    assert_found(&[LINES, roster], &read, &[old], "A start 2012-06-01");
}
