//! The pages of `--report`.

use super::{a_number, three_classes, two_classes, with_tables, write_table};
use crate::common::{Folder, text};

const CHARTS: [&str; 4] = ["ROC curve", "Calibration", "Predicted against", "Learning curve"];
const TAGS: &str = "!DOCTYPE html head meta title style body h1 h2 h3 p aside pre dl dt dd div table \
    tr th td figure figcaption ul li i svg g path text polyline circle rect footer";

/// The page that `command` writes, once it is seen to hold only tags that fetch and run nothing.
fn page(folder: &Folder, command: &str) -> String {
    folder.ok(&format!("{command} --report page.html"));
    let page = text(&folder.read("page.html"));
    for tag in page.split('<').skip(1).map(|rest| rest.split_once('>').unwrap().0) {
        let name = tag.trim_start_matches('/').split(' ').next().unwrap();
        assert!(TAGS.split(' ').any(|known| known == name), "{tag}");
        assert!(["href", "src=", " on", "NaN", "inf"].iter().all(|it| !tag.contains(it)), "{tag}");
    }
    assert!(!page.contains("url(") && !page.contains("@import") && page.ends_with("</html>\n"));
    page
}

#[test]
fn a_page_has_the_charts_that_its_run_can_give() {
    let test = "--test test.csv";
    let runs: [(fn(_) -> _, _, _); 6] = [
        (two_classes, format!("{test} --net linear --clear"), [true, true, false, true]),
        (two_classes, format!("{test} --net linear --steps 2"), [true, true, false, false]),
        (two_classes, format!("{test} --steps 1 --clear"), [true, false, false, true]),
        (two_classes, "--net linear --clear".into(), [false, false, false, true]),
        (three_classes, format!("{test} --net linear --clear"), [true, true, false, true]),
        (a_number, format!("{test} --regression --clear"), [false, false, true, true]),
    ];
    for (label, options, charts) in runs {
        let folder = with_tables(label);
        let train = format!("train train.csv {options}");
        let page = page(&folder, &train);
        assert_eq!(CHARTS.map(|chart| page.contains(chart)), charts, "{options}");
        assert_eq!(page.contains("Confusion matrix"), charts[0], "{options}");
        assert!(page.contains(&folder.hash(&train)), "the page changed the weights of {options}");
    }
}

#[test]
fn hostile_names_stay_text() {
    let folder = Folder::new();
    let file = "<img\u{1b}src=x\u{1b}onerror=alert(1)>&amp;.csv";
    let classes =
        ["</title><script>alert(1)</script>", "\"'\"\"><svg onload=x>\u{202e}\"", "<!--&lt;"];
    write_table(&folder, "rows.csv", 300, |[a, _, noise]| {
        classes[if noise > 0.95 { 2 } else { usize::from(a > 0.0) }].into()
    });
    std::fs::rename(folder.path("rows.csv"), folder.path(file)).unwrap();
    let trained = page(&folder, &format!("train {file} --holdout 0.3 --net linear --clear"));
    for shown in [
        "&lt;/title&gt;&lt;script&gt;alert(1)",
        "&#39;&quot;&gt;&lt;svg onload=x&gt;\u{fffd}",
        "never predicts &quot;&lt;!--&amp;lt;",
    ] {
        assert!(trained.contains(shown), "{shown}");
    }
    let tuned = page(&folder, &format!("tune {file} --folds 2"));
    assert!(tuned.contains("Quality against cost") && tuned.contains("--net linear"));
    for page in [trained, tuned] {
        assert!(page.contains("&lt;img\u{fffd}src=x\u{fffd}onerror=alert(1)&gt;&amp;amp;.csv"));
    }
}

#[test]
fn a_page_that_cannot_be_written_is_refused_before_any_work() {
    let folder = Folder::new();
    for command in ["train breast-cancer.csv", "tune breast-cancer.csv"] {
        folder.refuses(&format!("{command} --report breast-cancer.csv"), 2, "also an input");
        folder.refuses(&format!("{command} --report v1.safetensors"), 1, "it is a model");
        folder.refuses(&format!("{command} --report nowhere/page.html"), 1, "cannot write");
        folder.refuses(&format!("{command} --report /dev/full"), 1, "No space");
    }
    folder.refuses("train breast-cancer.csv -o same --report ./same", 2, "--report and -o");
}
