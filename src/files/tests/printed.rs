//! Tables that were printed for the eye.

use super::cells::{refusal, rows};
use super::*;

pub const BARRED: [&str; 6] = [
    "30.06.2024   Dynamic List Display   1\n\
     -----------------------\n|Data statistics|Count|\n|---------------------|\n\
     |Records passed |    3|\n-----------------------\n\
     -------------------------------\n|  |unit|type   |age   |note  |\n\
     |-----------------------------|\n|  |A   |failure|1234.5|a | b |\n\
     -------------------------------\n\u{c}30.06.2024   Dynamic List Display   2\n\
     -------------------------------\n|  |unit|type   |age   |note  |\n\
     |-----------------------------|\n|  |A   |end    |  2000|\"3 in |\n\
     |  |7   |failure|    80|      |\n|* |    |       |3314.5|      |\n\
     -------------------------------\n",
    " unit |  type   |  age   | note \n------+---------+--------+------\n \
     A    | failure | 1234.5 | two +\n      |         |        | more\n \
     A    | end     |   2000 | \n 7    | failure |     80 | a|b\n(3 rows)\n",
    "mysql> select * from repairs;\n+------+---------+--------+\n| unit | type    | age    |\n\
     +------+---------+--------+\n| A    | failure | 1234.5 |\n| A    | end     |   2000 |\n\
     | 7    | failure |     80 |\n+------+---------+--------+\n3 rows in set (0.00 sec)\n",
    "# Repairs\n\n| unit | note | type | age |\n|:-|-|-|-:|\n| A | a \\| b | failure | 1234.5 |\n\
     | A | | end | 2000 |\n| 7 | x | failure | 80\n",
    "unit | type | age\n--- | --- | ---\nA | failure | 1234.5\nA | end | 2000\n7 | failure | 80\n",
    "┌─────────┬─────────┬────────┐\n│  unit   │  type   │  age   │\n\
     │ varchar │ varchar │ double │\n├─────────┼─────────┼────────┤\n\
     │ A       │ failure │ 1234.5 │\n│ A       │ end     │ 2000.0 │\n\
     │ 7       │ failure │   80.0 │\n└─────────┴─────────┴────────┘\n",
];

pub const SPACED: [&str; 11] = [
    "unit note       type    age\n---- ---------- ------- ------\nA    seal  leak failure 1234.5\n\
     A               end       2000\n\nunit note       type    age\n---- ---------- ------- ------\n\
     7    a, b       failure     80\n\n(3 rows affected)\n\nCompletion time: 2024-06-30T10:00:00\n",
    "unit,type,age\n----,----,---\nA,failure,1234.5\nA,end,2000\n7,failure,80\n\n(3 rows affected)\n",
    "unit type age\nA failure 1234.5\nA end 2000\n7 failure 80\n",
    "unit type age\nA    failure   1234.5\nA    end         2000\n7    failure       80\n",
    "  unit    type    age\n1    A failure 1234.5\n2    A     end 2000.0\n9    7 failure   80.0\n",
    "\"unit\" \"type\" \"age\" \"a note\"\n\"1\" \"A\" \"failure\" 1234.5 \"a \\\" b\"\n\
     \"2\" \"A\" \"end\" 2000 NA\n\"5\" \"7\" \"failure\" 80 \"\"\n",
    "# A tibble: 3 × 3\n  unit  type      age\n  <chr> <chr>   <dbl>\n1 A     failure 1234.5\n\
     2 A     end     2000\n3 7     failure   80\n",
    "The SAS System     1\n\nObs  unit  type        age\n\n  1   A    failure  1234.5\n\
     \u{c}The SAS System     2\n\nObs  unit  type        age\n\n  2   A    end      2000.0\n  \
     3   7    failure    80.0\n",
    "Unit name  Work done  Event type  Operating hours\nA          seal leak  failure     1234.5\n\
     A                     end         2000\n7          new hose   failure     80\n",
    "Unit name  Work done  Event type  age\nA  seal leak  failure  1234.5\nA  none  end  2000\n\
     7  a new hose  failure  80\n",
    "unit  type     age\nA     failure  1234,5\nA     end      2000\n7     failure  80\n",
];

#[test]
fn a_printed_table_means_what_its_csv_does() {
    for file in BARRED.into_iter().chain(SPACED) {
        for ending in ["\n", "\r\n", "\r"] {
            let read = attempt(file.replace('\n', ending), &plain()).0;
            let events = read.map(|table| table.ledger.events().to_vec());
            assert_eq!(events, Ok(clean_events()), "{file}");
        }
    }
}

#[test]
fn a_bar_or_a_line_break_stays_in_its_cell() {
    assert_eq!(rows(BARRED[0])[3], "|A|failure|1234.5|a | b");
    assert_eq!(
        rows(BARRED[1])[1..],
        ["A|failure|1234.5|two\nmore", "A|end|2000", "7|failure|80|a|b"]
    );
    let broken = "| unit | note | age |\n+------+------+-----+\n| A    | a\nb  |   5 |\n";
    assert_refused(broken, &plain(), &["line 3", "line break"]);
}

#[test]
fn single_spaces_inside_aligned_cells_part_nothing() {
    let expected = ["Pump 1|2021-04-09 14:30|5", "Pump 2|2021-04-10 09:00|17"];
    let files = [
        "unit    date              age\nPump 1  2021-04-09 14:30  5\nPump 2  2021-04-10 09:00  17\n",
        "    unit             date age\n1 Pump 1 2021-04-09 14:30   5\n2 Pump 2 2021-04-10 09:00  17\n",
        "Unit name  date              age\nPump 1     2021-04-09 14:30  5\n\
         Pump 2     2021-04-10 09:00  17\n",
    ];
    for file in files {
        assert_eq!(rows(file)[1..], expected, "{file}");
    }
}

#[test]
fn spaces_that_leave_the_columns_in_doubt_are_refused() {
    for rows in ["A 5 end\nPump 2 17 end\n", "T001 100 end\nT002 300\nT3 7 failure\n"] {
        let message = refusal(format!("unit age type\n{rows}"));
        assert!(
            message.starts_with("line 3: the columns seem to be parted by spaces"),
            "{message}"
        );
    }
    assert!(refusal(format!("{}# ℹ 7 more rows\n", SPACED[6])).contains("were not printed"));
}

#[test]
fn one_column_with_spaces_is_still_one_column() {
    for file in
        ["Failure date\n2021-04-09 14:30", "Age (operating hours)\n1 234", "Broke at\n9 May"]
    {
        assert_eq!(rows(file), file.lines().collect::<Vec<_>>());
    }
    let titled = format!("Failure date  and  hours by unit\n----------  -----\n{CLEAN}");
    assert_eq!(events(titled, &plain()), clean_events());
}

#[test]
fn words_that_match_the_header_by_chance_are_not_shifted() {
    let pandas = "       unit  age  work done           logged\n\
                  0  Truck 01    5  new hoses 2021-04-09 14:30\n\
                  1  Truck 02   17            2021-04-10 09:00\n";
    let expected = ["Truck 01|5|new hoses|2021-04-09 14:30", "Truck 02|17||2021-04-10 09:00"];
    assert_eq!(rows(pandas)[1..], expected);
    assert!(refusal("Asset ID age\nTruck 1 500\nBus 12 7\n").contains("one column or two"));
}

#[test]
fn one_space_as_a_delimiter_may_enclose_empty_cells() {
    let file = "unit cost age note\nA  500 \nTruck2 12 7 \"a b\"\n";
    assert_eq!(rows(file)[1..], ["A||500", "Truck2|12|7|a b"]);
}
