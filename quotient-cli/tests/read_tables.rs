//! Tables as people save them are read alike, or refused with the cause.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use quotient_cli::read::{Source, Table, is_missing, limits};

fn open(bytes: impl AsRef<[u8]>) -> quotient_cli::Result<Table> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("data.csv");
    std::fs::write(&path, bytes)?;
    match Source::open(&path)? {
        Source::Table(table) => Ok(table),
        Source::Array(_) => panic!("read as an array"),
    }
}

/// The header in brackets, then the rows, with numbers in one spelling.
fn show(table: &Table) -> String {
    let mut rows: Vec<_> =
        table.header().iter().map(|row| format!("[{}]", row.join("|"))).collect();
    table
        .scan(|row| {
            let cell = |column| match table.number(column, row.field(column)) {
                Some(number) => number.to_string(),
                None => row.field(column).to_owned(),
            };
            rows.push((0..table.width()).map(cell).collect::<Vec<_>>().join("|"));
            Ok(())
        })
        .unwrap();
    rows.join(" / ")
}

#[track_caller]
fn assert_reads(bytes: impl AsRef<[u8]>, expected: &str) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    let table = open(&bytes).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(show(&table), expected, "{text:?}");
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let message = open(bytes).map(|table| show(&table)).unwrap_err().to_string();
    assert!(message.contains("data.csv: ") && message.contains(cause), "{message}");
    assert_eq!(message.lines().count(), 1);
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

const CLEAN: &str = "a,b,c\n1.5,1234,café\n-2,7,tea\n";
const READ: &str = "[a|b|c] / 1.5|1234|café / -2|7|tea";

#[test]
fn layouts_read_alike() {
    for text in [
        CLEAN,
        "a;b;c\r\n1,5;1.234;café\r\n-2;7;tea",
        "a\tb\tc\r1.5\t1,234\tcafé\r\u{2212}2\t7\ttea\r",
        " a  b c \n1.5   1234 \"café\"  \n-2 7 tea\n",
        "a b c\n1,5 1234 café\n-2,0 7 tea\n",
        "sep=;\na;b;c\n1,5;1\u{a0}234;café\n(2);7;tea\n",
        "\"a\", \"b\" , \"c\"\n 1.5 , \"1,234\", café\n-2, 7, \"tea\"\n",
        "Report,,\n,,\na,b,c\n1.5,1234,café\n\n,,\n-2,7,tea\n,,\n",
        "# Exported: 1 May, 2024\nReport\na,b,c\n1.5,1234,café\n-2,7,tea\n",
        "a,b,c,\n1.5,1234,café,\n-2,7,tea,\n",
        "a,b,c\n1.5,1234,café,\n-2,7,tea,\n",
        "# a,b,c\n15e-1,1234.0,café\n-2,7,tea\n",
    ] {
        assert_reads(text, READ);
    }
}

#[test]
fn encodings_read_alike() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_reads(&text, READ);
        assert_reads(gzip(text.as_bytes()), READ);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_reads(text.encode_utf16().flat_map(order).collect::<Vec<_>>(), READ);
        }
    }
    assert_reads(CLEAN.chars().map(|symbol| symbol as u8).collect::<Vec<_>>(), READ);
    assert_reads(b"n,word\n1,\xc3\xa9t\xe9\n", "[n|word] / 1|été");
}

#[test]
fn first_data_rows_are_kept() {
    assert_reads("|1x3 title\n25, a, x.\n38, b, y.\n", "25|a|x. / 38|b|y.");
    assert_reads("?,NA,a\n1,2,b\n3,4,c\n", "?|NA|a / 1|2|b / 3|4|c");
    assert_reads("a,,\nb,1,2\nc,3,4\n", "a|| / b|1|2 / c|3|4");
    assert_reads("1,oops,3\n4,5,6\n7,8,9\n", "1|oops|3 / 4|5|6 / 7|8|9");
    assert_reads("0,1,2\n4,5,6\n", "0|1|2 / 4|5|6");
    assert_reads("0,1,2\n0.5,1.5,2.5\n", "[0|1|2] / 0.5|1.5|2.5");
}

#[test]
fn one_column_tables() {
    assert_reads("3\n1\n2\n", "3 / 1 / 2");
    assert_reads("label\n3\n1\n", "[label] / 3 / 1");
    assert_reads("big cat\nsmall dog\nbig cat\n", "big cat / small dog / big cat");
}

#[test]
fn quoted_line_ends_keep_line_numbers() {
    let table = open("n,note\r\n1, \"a,\r\n\"\"b\"\"\"\r\n\r\n2,5\" nail\r\n").unwrap();
    assert_eq!(show(&table), "[n|note] / 1|a,\n\"b\" / 2|5\" nail");
    let mut lines = Vec::new();
    let scanned = table.scan(|row| {
        lines.push(row.line());
        Ok(())
    });
    assert!(scanned.is_ok());
    assert_eq!((lines, table.rows()), (vec![2, 5], 2));
}

#[test]
fn known_names_settle_the_header() {
    let mut table = open("red,yes\nblue,no\n").unwrap();
    assert!(table.header_is_guessed());
    table.expect_header(&["colour", "sold"]);
    assert_eq!(show(&table), "red|yes / blue|no");

    let mut table = open("colour,yes\nred,yes\n").unwrap();
    table.expect_header(&["Colour"]);
    assert_eq!(show(&table), "[colour|yes] / red|yes");
}

#[test]
fn missing_values_and_non_numbers() {
    assert!(["", "?", "na", "N/a", "NAN", "Null", "#n/a"].into_iter().all(is_missing));
    assert!(!["0", "none", "-"].into_iter().any(is_missing));
    let table = open(CLEAN).unwrap();
    for text in ["inf", "NaN", "1e999", "1,23", "12,3456", "0,123", "1.2.3", "--1", "", "1-2"] {
        assert_eq!(table.number(0, text), None, "{text}");
    }
}

#[test]
fn late_evidence_decides_the_decimal_mark() {
    let table = open(format!("a;b\n{}2,5;y\n", "1,234;x\n".repeat(2000))).unwrap();
    assert_eq!(table.number(0, "1,234"), Some(1.234));
}

#[test]
fn doubtful_tables_are_refused() {
    assert_refused("a;b\n1,234;x\n2,345;y\n", "line 2, column 1: \"1,234\" is ambiguous");
    assert_refused("a;b\n1,5;x\n2.5;y\n", "decimal comma");
    assert_refused("a\n1,5\n2,5\n", "decimal commas");
    assert_refused("a,b,c\n1,2,3\n4,5,6\n7,8", "line 4: the row has 2 of the 3");
    assert_refused("1,2\n3,4,5\n6,7,8\n", "line 1: the row has 2 of the 3");
    assert_refused("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "line 3: the row has 3 fields");
    assert_refused("a,b\n1,x\n2,\"y\n3,z\n", "line 3, column 2: a quote");
    assert_refused("a,b\n1,x\n2,\"y\n3,\"z\n4,w\n", "line 3, column 2: a quote");
}

#[test]
fn units_and_totals_are_no_data() {
    assert_reads("a,b\nkg,m\n1,2\n3,4\n", "[a|b] / 1|2 / 3|4");
    assert_reads("a,b\nx,1\ny,2\nTotal,3\n", "[a|b] / x|1 / y|2");
    assert_reads(
        "a,b\nx,1\ny,2\ntotal,3\nx,4\ntotal,5\n",
        "[a|b] / x|1 / y|2 / total|3 / x|4 / total|5",
    );
}

#[test]
fn other_files_are_refused() {
    assert_refused("", "empty");
    assert_refused("\n \n", "empty");
    assert_refused("a,b\n", "no rows");
    assert_refused(b"\x7fELF\x02\x01\x01\0", "binary");
    assert_refused(b"PK\x03\x04", "xlsx");
    assert_refused(b"PAR1\x15\x04", "Parquet");
    assert_refused(&gzip(CLEAN.as_bytes())[..25], "cut off");
    assert_refused("1,".repeat(limits::MAX_COLUMNS + 1), "more columns");
    assert_refused("1".repeat(limits::MAX_LINE_BYTES + 1), "longer than the limit");

    let folder = tempfile::tempdir().unwrap();
    let message = |path: &std::path::Path| Source::open(path).unwrap_err().to_string();
    assert!(message(folder.path()).contains("directory"));
    assert!(message(&folder.path().join("absent")).ends_with("absent: no such file"));
}

#[test]
fn any_text_that_opens_can_be_scanned() {
    let pieces = ["1", "2.5", "é", ",", ",", ";", "\t", " ", "\"", "\n", "\n", "\r", "#", "sep="];
    let mut state = 1u64;
    for _ in 0..3000 {
        let mut piece = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
            pieces[(state >> 33) as usize % pieces.len()]
        };
        let text: String = (0..12).map(|_| piece()).collect();
        if let Ok(table) = open(&text) {
            assert!(table.rows() > 0 && table.scan(|_| Ok(())).is_ok(), "{text:?}");
        }
    }
}
