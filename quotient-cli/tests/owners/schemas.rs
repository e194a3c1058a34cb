//! Schemas from partial knowledge, and merging them.

use crate::common::Folder;

/// The merged schema of two tables, without its comments.
fn merged(folder: &Folder, tables: [&str; 2], options: [&str; 2]) -> String {
    folder.write("1.csv", tables[0]);
    folder.write("2.csv", tables[1]);
    folder.write_schemas(options);
    let text = folder.text("both.toml");
    Vec::from_iter(text.lines().filter(|line| !line.starts_with('#') && !line.is_empty())).join(" ")
}

#[test]
fn owners_of_different_columns_are_joined_in_order() {
    let folder = Folder::new();
    folder.ok("schema owner-a.csv --id ref -o a.toml");
    folder.ok("schema joined.csv --id ref -o whole.toml");
    let whole = folder.hash("train joined.csv --schema whole.toml --clear --steps 9");
    folder.ok("schema owner-b.csv --no-label --id ref -o b.toml");
    folder.ok("schema --merge a.toml b.toml -o both.toml");
    assert_eq!(folder.hash("train joined.csv --schema both.toml --clear --steps 9"), whole);
    assert!(
        folder.text("both.toml").contains("\nversion = 1\n")
            && folder.text("b.toml").contains("\nversion = 2\n")
    );

    folder.ok("schema owner-b-words-last.csv -o wrong.toml");
    folder.refuses(
        "schema --merge a.toml wrong.toml",
        1,
        "outcome in a.toml, but ward in wrong.toml",
    );
    folder.refuses(
        "train owner-b.csv --schema b.toml --clear",
        1,
        "`quotient schema --merge` joins it",
    );
    folder.refuses(
        "share owner-b.csv --schema b.toml -o b",
        1,
        "`quotient schema --merge` joins it",
    );
    folder.refuses("schema --merge a.toml b.toml -o a.toml", 2, "it is also an input");
    folder.refuses("schema --merge a.toml", 2, "at least two");
}

#[test]
fn an_owner_may_have_the_label_alone_or_one_class() {
    let folder = Folder::new();
    assert!(
        folder.both("schema labels-only.csv -o labels.toml").1.contains("no column to learn from")
    );
    assert!(folder.both("schema one-class.csv -o one.toml").1.contains("only one class"));
    let both = folder.ok("schema --merge one.toml labels.toml");
    assert!(
        both.contains("version = 1\nclasses = [\"no\", \"yes\"]")
            && both.contains("name = \"age\"")
    );
    assert_eq!(folder.ok("schema one-class.csv --classes yes,no"), both);
    folder.refuses("schema one-class.csv --classes a,b", 1, "\"yes\" is none of the classes");
    folder.refuses("schema one-class.csv --classes yes,YES", 1, "is there twice");
    folder.refuses("schema one-class.csv --no-label --label age", 2, "--no-label");
    folder.refuses("schema owner-a.csv --id ref --label ref", 2, "the same column");
}

#[test]
fn a_stored_part_opens_and_can_be_made_whole_by_hand() {
    let folder = Folder::new();
    assert_eq!(folder.ok("schema owner-b.csv --no-label --id ref"), folder.text("v2-part.toml"));
    assert!(folder.ok("inspect v2-part.toml").contains("label: none"));
    let edited = folder
        .text("v2-part.toml")
        .replace("version = 2", "version = 2\nclasses = [\"no\", \"yes\"]");
    folder.write("whole.toml", edited + "\n[[column]]\nname = \"outcome\"\nkind = \"label\"\n");
    assert!(folder.ok("inspect whole.toml").contains("version 1"));
    folder.ok("train joined.csv --schema whole.toml --clear --steps 1");
}

#[test]
fn owners_of_different_rows_are_pooled() {
    let first = "age,sex,ward,visits,site,class\n10,F,east,0,1,b\n30,M,west,1,1,c\n";
    let second = "AGE,sex,ward,visits,site,class\n50,m,north,0,2,a\n70,f,East,5,4,b\n";
    let schema = merged(&Folder::new(), [first, second], ["", ""]);
    for part in [
        r#"classes = ["a", "b", "c"]"#,
        // √(10² + 20²) is 22.4.
        r#"name = "age" kind = "number" mean = 40.0 deviation = 22.0"#,
        r#"name = "sex" kind = "flag" yes = "M" no = "F""#,
        r#"name = "ward" kind = "category" values = ["east", "north", "west"]"#,
        r#"name = "visits" kind = "number" mean = 1.3 deviation = 2.2"#,
        r#"name = "site" kind = "number" mean = 3.0 deviation = 1.0"#,
    ] {
        assert!(schema.contains(part), "{part} in {schema}");
    }
    let numbers = ["x,y\n1.5,0\n2,2\n", "x,y\n1.5,4\n2,6\n"];
    let schema = merged(&Folder::new(), numbers, ["--regression"; 2]);
    assert!(schema.starts_with("version = 2 [label] mean = 3.0 deviation = 2.2"), "{schema}");
}

#[test]
fn values_in_other_spellings_get_a_warning_and_a_declined_column_moves() {
    let folder = Folder::new();
    merged(
        &folder,
        ["sex,ward,class\nF,a,0\nM,b,1\n", "sex,ward,class\nfemale,a,no\nmale,c,yes\n"],
        ["", ""],
    );
    assert!(
        folder
            .both("schema --merge 1.toml 2.toml")
            .1
            .contains("no value in common in the label, sex, so")
    );
    let tables = ["age,visits,class\n10,3,0\n30,5,1\n", "cost,age\n1.5,10\n2,30\n"];
    let schema = merged(&folder, tables, ["--ignore age", "--no-label"]);
    assert!(["\"visits", "\"cost", "\"age"].map(|name| schema.find(name).unwrap()).is_sorted());
}

#[test]
fn pixels_are_pooled_or_joined() {
    let folder = Folder::new();
    let tables = ["a,b,class\n0,9,x\n3,1,y\n", "a,b,class\n200,9,x\n3,1,y\n"];
    assert!(
        merged(&folder, tables, ["--input 2x1"; 2])
            .contains(r#"[2, 1, 1] [scaling] kind = "bytes" largest = 200"#)
    );
    let tables = [tables[0], "c,d\n7,7\n100,1\n"];
    let schema = merged(&folder, tables, ["--input 2", "--input 2 --no-label"]);
    assert!(schema.contains(r#"[1, 1, 4] [scaling] kind = "bytes" largest = 100"#), "{schema}");
    folder.ok("schema 2.csv --no-label --input 2x1 -o 2.toml");
    folder.refuses("schema --merge 1.toml 2.toml", 1, "2 in 1.toml, 2x1x1 in 2.toml");
}

#[test]
fn a_conflict_names_its_column() {
    let folder = Folder::new();
    folder.write("1.csv", "age,ward,class\n10,east,0\n30,west,1\n");
    folder.ok("schema 1.csv -o 1.toml");
    for (table, options, cause) in [
        (
            "age,ward,class\n10,3.5,0\n30,7,1\n",
            "",
            "the column ward is a flag in 1.toml, but a number in 2.toml",
        ),
        (
            "age,ward,class\n10,east,0\n30,west,1\n",
            "--ignore ward",
            "the column ward is an input in 1.toml, but left out in 2.toml (as asked)",
        ),
        (
            "age,ward,class\n10,east,0\n30,west,1\n",
            "--regression",
            "the label class is a number in 2.toml, but has classes in 1.toml",
        ),
        (
            "cost,class\n10,0\n30,1\n",
            "--no-label",
            "the column class is the label in 1.toml, but a flag in 2.toml",
        ),
        ("age,cost\n10,0.5\n30,1\n", "--no-label", "both have the column age"),
    ] {
        folder.write("2.csv", table);
        folder.ok(&format!("schema 2.csv {options} -o 2.toml"));
        folder.refuses("schema --merge 1.toml 2.toml", 1, cause);
    }
}
