//! Text as other tools and other countries write it.

use super::{folder, table};

#[test]
fn code_pages_are_detected_named_and_can_be_given() {
    let folder = folder();
    folder.trains_telling("gbk.csv", &["read as GBK", "年龄"]);
    folder.trains_telling("cp1251.csv", &["read as windows-1251", "возраст"]);
    folder.trains_telling("cp1251.csv --encoding koi8-r", &["БНГПЮЯР"]);
    folder.refuses("train gbk.csv --encoding utf-8", 1, "line 1: the text is not in UTF-8");
    folder.refuses("train gbk.csv --encoding klingon", 2, "is not known");
    for (encoding, words) in [
        (encoding_rs::SHIFT_JIS, ["年齢", "診断の結果", "あり", "なし"]),
        (encoding_rs::EUC_KR, ["나이", "진단 결과", "양성", "음성"]),
        (encoding_rs::WINDOWS_1250, ["długość", "świadczenie", "wypłacone", "błędne"]),
        (encoding_rs::WINDOWS_1253, ["ηλικία", "διάγνωση", "θετικό", "αρνητικό"]),
        (encoding_rs::WINDOWS_1252, ["âge", "résultat", "guéri", "décès"]),
    ] {
        let text =
            table(&words[..2].join(","), 20, |row| format!("{},{}", row % 7, words[2 + row % 2]));
        folder.write("t.csv", encoding.encode(&text).0);
        folder.trains_telling("t.csv", &[&words[..], &[encoding.name()]].concat());
    }
}

#[test]
fn a_models_words_settle_the_code_page_of_a_short_file() {
    let folder = folder();
    folder.write(
        "t.csv",
        table("sex,age,class", 20, |row| {
            format!("{},{},{}", ["м", "ж"][row % 2], row % 7, row % 2)
        }),
    );
    folder.ok("train t.csv --clear -o m");
    folder.write("new.csv", b"sex,age\n\xe6,3\n");
    let (answers, messages) = folder.both("predict m new.csv");
    assert!(answers == "prediction\n1\n" && messages.contains("windows-1251"), "{messages}");
}

#[test]
fn what_tools_put_around_a_table_changes_nothing() {
    let folder = folder();
    let plain = folder.text("single-quoted.csv").replace('\'', "");
    folder.write("t.csv", &plain);
    let weights = folder.weights("t.csv");
    for name in ["r-write-table.txt", "single-quoted.csv", "two-headers.csv", "footer.csv"] {
        assert_eq!(folder.weights(name), weights, "{name}");
    }
    assert_eq!(folder.weights("labels-x.csv --labels labels-y.csv"), weights);
    folder.trains_telling("two-headers.csv", &["numbers: age, level"]);
    let below_header = |line: &str| plain.replacen('\n', &format!("\n{line}\n"), 1);
    for text in [
        below_header("years,mmol/l,"),
        below_header("---,-----,-------") + "\n(60 rows affected)\n\nCompletion time: 2024-01-31\n",
        below_header("----+-----+-----").replace(',', " | ") + "(60 rows)\n",
        plain.replace(',', "  ") + "\n60 rows selected.\n",
        format!("{plain}Total,330.1,\n"),
        format!("```csv\n{plain}```\n"),
    ] {
        folder.write("t.csv", &text);
        assert_eq!(folder.weights("t.csv"), weights, "{text}");
    }
    folder.write("t.csv", format!("{plain}(61 rows)\n"));
    folder.trains_telling("t.csv", &["warning", "counts 61 rows, but the table has 60"]);
    folder.write("t.csv", format!("{plain}(60 rows)\n58,6.0,no\n"));
    folder.refuses("train t.csv", 1, "line 62");
}

#[test]
fn single_quotes_hold_separators_and_spare_apostrophes() {
    let folder = folder();
    let names = ["'Ryan, M'", "'O''Neil'", "'t Hart"];
    folder.write(
        "t.csv",
        table("name,age,class", 30, |row| format!("{},{},'{}'", names[row % 3], row % 7, row % 2)),
    );
    assert!(folder.ok("schema t.csv").contains(r#"["'t Hart", "O'Neil", "Ryan, M"]"#));
}

#[test]
fn labels_whose_row_names_differ_are_refused() {
    let folder = folder();
    folder.write("x.csv", ",a\n7,1.5\n3,2.5\n9,0.5\n");
    folder.write("y.csv", ",x\n3,0\n7,1\n9,0\n");
    folder.refuses("train x.csv --labels y.csv", 1, "name their rows differently");
}

#[test]
fn rows_of_limits_and_apostrophes_are_data() {
    let folder = folder();
    let line = |row: usize| match row {
        0 | 1 => format!("<0.{},<1,town,5,{}", row + 1, row % 2),
        7 => "7.5,7.5,'s-Hertogenbosch,6',1".into(),
        _ => format!("{row}.5,{row}.25,town,{}',{}", row % 3, row % 2),
    };
    folder.write("t.csv", table("crp,troponin,city,height,class", 40, line));
    folder.trains_telling("t.csv", &["on 40 rows", "numbers: crp, troponin"]);
}
