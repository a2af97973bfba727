use super::*;
use crate::files::options::Layout;

pub const LAYOUTS: [Layout; 4] =
    [Layout::RowPerEvent, Layout::RowPerUnit, Layout::ColumnPerUnit, Layout::FailuresPerUnit];
const ROWS: &str = "T1,210,580,960\nT2,440,,880\nT3,,,740\n";
const COLUMNS: &str = "T1,T2,T3\n210,440,740\n580,880,\n960,,\n";

fn laid_out(layout: Layout) -> Options {
    Options { layout: Some(layout), ..plain() }
}

#[test]
fn numbered_columns_are_failures_and_the_remaining_age_is_the_end() {
    for header in [
        "Unit,Failure 1,Failure 2,Mileage",
        "Unit,1st failure,2nd failure,Current hours",
        "Unit,First repair (km),Second repair (km),End",
        "Unit,Miles at failure #1,Miles at failure #2,Odometer",
        "id,t1,t2,age",
        "Unit,Failure 1,Failure 2,Hours run",
        "Unit,Failure,,Mileage\n,1,2,",
    ] {
        assert_same(&format!("{header}\n{ROWS}"), &plain(), HISTORY);
    }
    let header = "Unit,Failure 1,Failure 2,Mileage";
    assert_same(&format!("{header}\n{}", ROWS.replace(",,,", ",0,0,")), &plain(), HISTORY);
    let table = attempt(format!("{header}\n{ROWS}"), &plain()).0.unwrap();
    assert_eq!(table.lines, [2, 2, 2, 3, 3, 4].map(Some));
    assert_refused(format!("{header}\nA,1,2,9\nB,3,soon,9\n"), &plain(), &["line 3", "\"soon\""]);

    let retired = "unit,type,age\nA,failure,5\nA,retire,9\n";
    assert_same("Unit,Failure 1,Retired at\nA,5,9\n", &plain(), retired);

    let marked = "Unit,F1,F2,F3\nT1,210,580,960+\nT2,440,880+,\nT3,740+,,\n";
    assert_same(marked, &plain(), HISTORY);
    let json = r#"[{"Unit":"A","Failure 1":5,"Failure 2":7,"Hours":9}]"#;
    assert_same(json, &plain(), "unit,type,age\nA,failure,5\nA,failure,7\nA,end,9\n");
}

#[test]
fn each_failure_keeps_its_details_and_its_units_columns() {
    let dated = "Asset,Installed,Repair date 1,Mode 1,Repair date 2,Mode 2,Total cost\n\
        T1,2022-01-01,2023-03-14,belt,2023-09-20,pump,70\nT2,2022-06-01,2023-05-15,belt,,,30\n\
        T3,2022-07-01,,,,,0\n";
    assert_same(dated, &plain(), &format!("{DATED}T3,,2022-07-01,\n"));
    let tiered = "Unit,Failure 1,,Failure 2,\n,Hours,Cost,Hours,Cost\nA,5,10,7,20\nB,6,30,,\n";
    assert_same(tiered, &plain(), "unit,age,cost\nA,5,10\nA,7,20\nB,6,30\n");
    let r = "id,time.1,status.1,time.2,status.2,time.3,status.3\nT1,210,1,580,1,960,0\n\
        T2,440,1,880,0,NA,NA\nT3,740,0,NA,NA,NA,NA\n";
    assert_refused(r, &plain(), &["--failure-value"]);
    assert_same(r, &Options { failure_values: vec!["1".into()], ..plain() }, HISTORY);
}

#[test]
fn a_unit_without_failures_or_an_end_is_kept() {
    let options = Options { end_age: Some(9.0), ..plain() };
    let twin = "unit,type,age\nA,failure,5\nA,failure,7\nA,end,9\nB,start,0\nB,end,9\n";
    assert_same("Unit,Failure 1,Failure 2\nA,5,7\nB,,\n", &options, twin);
}

#[test]
fn times_between_failures_add_up_to_the_end() {
    let gaps = "T1,210,370,960\nT2,440,,880\nT3,,,740\n";
    assert_same(&format!("Unit,TBF 1,TBF 2,Hours\n{gaps}"), &plain(), HISTORY);
    let last = "T1,210,370,380\nT2,440,,440\nT3,,,740\n";
    assert_refused(format!("Unit,TBF 1,TBF 2,Hours\n{last}"), &plain(), &["line 2", "less than"]);
    assert_same(&format!("Unit,TBF 1,TBF 2,Time since last failure\n{last}"), &plain(), HISTORY);

    let falling = "Unit,Failure 1,Failure 2\nA,9,4\n";
    assert_refused(falling, &plain(), &["\"Failure 1\"", "--layout row-per-unit", "--between"]);
    assert_eq!(
        ages(falling, &Options { between: true, ..laid_out(Layout::RowPerUnit) }),
        [9.0, 13.0]
    );
    assert_eq!(ages(falling, &laid_out(Layout::RowPerUnit)), [9.0, 4.0]);
}

#[test]
fn two_possible_ends_are_asked_about() {
    let file = "Unit,Failure 1,Failure 2,Hours,Miles\nA,1,2,3,40\n";
    assert_refused(file, &plain(), &["end of observation", "--column age=\"Hours\""]);
    assert_eq!(ages(file, &with_column(Field::Age, "Miles")), [1.0, 2.0, 40.0]);
}

#[test]
fn numbered_columns_beside_events_are_left_alone() {
    for file in [
        "Unit,Hours,T1,T2\nA,100,20,25\nB,200,21,26\n",
        "Unit,Hours,Fault 1,Fault 2\nA,100,17,\nA,200,12,31\n",
        "Unit,Hours,Failure 1,Failure 2\nA,100,belt,\nB,200,pump,fan\n",
        "Unit,Hours,Cost 1,Cost 2\nA,100,5,\nB,200,6,7\n",
        r#"[{"unit":"A","age":100,"t1":5},{"unit":"B","age":200,"t1":5,"t2":6}]"#,
    ] {
        assert_eq!(ages(file, &plain()), [100.0, 200.0], "{file}");
    }
    let coded = "Unit,Hours,Fault 1,Fault 2\nA,100,517,\nB,200,312,131\n";
    assert_refused(coded, &plain(), &["--layout row-per-event"]);
    assert_eq!(ages(coded, &laid_out(Layout::RowPerEvent)), [100.0, 200.0]);
}

#[test]
fn a_column_for_each_unit_needs_its_ends_settled() {
    let advice =
        ["a column for each", "--layout column-per-unit ", "--layout column-per-unit-no-ends"];
    assert_refused(COLUMNS, &plain(), &advice);
    assert_refused("System 1,System 2\n5,3\n2,9\n", &plain(), &["a column for each", "--between"]);
    assert_same(COLUMNS, &laid_out(Layout::ColumnPerUnit), HISTORY);
    assert_same(COLUMNS, &laid_out(Layout::FailuresPerUnit), &HISTORY.replace("end", "failure"));
    let numbered = "No,T1,T2,T3\n1,210,440,740\n2,580,880,*\n3,960,*,*\n";
    assert_same(numbered, &laid_out(Layout::ColumnPerUnit), HISTORY);

    assert_same("T1,T2,T3\n210,440,740+\n580,880+,\n960+,,\n", &plain(), HISTORY);
    let coded = Options { failure_values: vec!["1".into()], ..plain() };
    let paired =
        "T1,Retired 1,T2,Retired 2,T3,Retired 3\n210,1,440,1,740,0\n580,1,880,0,,\n960,0,,,,\n";
    assert_same(paired, &coded, HISTORY);
    let apart = "T1,T2,T3,Censor1,Censor2,Censor3\n210,440,740,F,F,E\n580,880,,F,E,\n960,,,E,,\n";
    assert_same(apart, &plain(), HISTORY);
}

#[test]
fn counts_by_unit_and_month_are_refused() {
    for file in [
        "Unit,Jan,Feb,Mar,Total\nA,0,2,1,3\nB,1,,0,1\n",
        "Unit,2024-01,2024-02,2024-03,Mileage\nA,0,2,1,9000\nB,1,0,0,8000\n",
        "Asset,Q1 2024,Q2 2024,Q3 2024\nA,0,2,1\n",
        "Asset,2021,2022,2023\nA,0,2,1\n",
        "Month,T1,T2\nJan-24,0,2\nFeb-24,1,0\n",
    ] {
        assert_refused(file, &plain(), &["counts for spans of time"]);
    }
}
