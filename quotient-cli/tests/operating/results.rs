//! A finished model is never lost, and its file is the same each time.

use super::runs::{SHORT_RUN, names_in};
use crate::common::{Background, Folder, free_port};
use std::fs;
use std::process::Command;

const ALONE: &str = "train breast-cancer.csv --net linear --steps 3";
/// The link's delay leaves a second between the first step and the last.
const SLOWLY: &str = "--link wan";

/// Runs `script` in a shell that is `wrapped` in another command. `quotient` is the product there.
fn shell(folder: &Folder, wrapped: &[&str], script: &str) -> Background {
    let script = format!("quotient() {{ {} \"$@\"; }}; {script}", env!("CARGO_BIN_EXE_quotient"));
    let mut command = Command::new("env");
    command.args(wrapped).args(["sh", "-ec", &script]).current_dir(folder.path(""));
    Background::start(command)
}

#[test]
fn equal_runs_write_equal_files() {
    let folder = Folder::new();
    for (name, how) in [("a", "--clear"), ("b", "--clear"), ("c", "")] {
        folder.ok(&format!("{ALONE} {how} -o {name}"));
        folder.ok(&format!("export {name} -o {name}.onnx"));
        assert_eq!(folder.read(name), folder.read("a"));
        assert_eq!(folder.read(&format!("{name}.onnx")), folder.read("a.onnx"));
    }
}

#[test]
fn standard_output_is_appended_to_and_never_replaced() {
    let folder = Folder::new();
    let schema = folder.ok("schema breast-cancer.csv");
    let write = "quotient schema breast-cancer.csv -o";
    let script = format!(
        "echo before >log; {write} /dev/stdout >>log; {write} /dev/fd/3 3>>log
        {{ echo first; {write} /dev/stdout; echo last; }} >other"
    );
    shell(&folder, &[], &script).succeeds();
    assert_eq!(folder.text("log"), format!("before\n{schema}{schema}"));
    assert_eq!(folder.text("other"), format!("first\n{schema}last\n"));

    folder.ok(&format!("{ALONE} --clear -o model"));
    let script = format!("quotient {ALONE} --clear --json -o /dev/stdout >streamed");
    shell(&folder, &[], &script).succeeds();
    assert_eq!(folder.read("streamed"), folder.read("model"));
}

#[test]
#[ignore = "needs a mount namespace"]
fn a_mounted_file_gets_the_model_or_the_share() {
    let folder = Folder::new().with_keys();
    let weights = folder.hash(&format!("{ALONE} --clear"));
    let address = format!("127.0.0.1:{}", free_port());
    let [first, second] = ["1", "2"].map(|party| SHORT_RUN.replace('#', party));
    let script = format!(
        "touch host host1 inside inside1; mount --bind host inside; mount --bind host1 inside1
        quotient {ALONE} --clear -o inside
        quotient {second} -o share2 --connect {address} --key two.key --peer one.pub --wait 30 &
        quotient {first} -o inside1 --listen {address} --key one.key --peer two.pub; wait $!"
    );
    shell(&folder, &["unshare", "--map-root-user", "--mount"], &script).succeeds();
    assert!(folder.ok("inspect host").contains(&weights));
    folder.ok("reveal host1 share2 -o joined");
    let is_left_over = |name: &String| name.starts_with('.') || name.ends_with("pending");
    assert!(!names_in(&folder, "").iter().any(is_left_over));
}

/// The file that the last message of a failed `run` names after `words`.
fn named_after(run: &mut Background, words: &str) -> String {
    run.fails_with(words);
    run.messages().split_once(words).unwrap().1.split_whitespace().next().unwrap().into()
}

#[test]
fn a_model_whose_folder_has_gone_is_saved_elsewhere() {
    let folder = Folder::new().with_keys();
    let without_folder = |run: &Background| {
        run.wait_for("step 1/");
        fs::remove_dir_all(folder.path("out")).unwrap();
    };
    fs::create_dir(folder.path("out")).unwrap();
    let mut alone = folder.start(&format!("{ALONE} {SLOWLY} -o out/model"));
    without_folder(&alone);
    let rescued = named_after(&mut alone, "the model is saved as ");
    assert!(folder.ok(&format!("inspect {rescued}")).contains(&folder.hash(ALONE)));

    fs::create_dir(folder.path("out")).unwrap();
    let run = format!("{SHORT_RUN} {SLOWLY} --emulate -o");
    let [mut first, mut second] =
        folder.parties([&format!("{run} out/share"), &format!("{run} kept")]);
    without_folder(&first);
    let rescued = named_after(&mut first, "share of the model is saved as ");
    second.fails_with("the peer stopped: cannot write");
    folder.ok(&format!("reveal {rescued} kept.pending -o joined"));
}

#[test]
fn a_run_that_fails_after_saving_says_that_it_saved() {
    let folder = Folder::new().with_keys();
    fs::create_dir(folder.path("out")).unwrap();
    let mut alone = folder.start(&format!("{ALONE} {SLOWLY} -o model --report out/page.html"));
    alone.wait_for("step 1/");
    fs::remove_dir(folder.path("out")).unwrap();
    alone.fails_with("the model has been saved as model");

    fs::create_dir(folder.path("out")).unwrap();
    let run =
        format!("{SHORT_RUN} {SLOWLY} --emulate --test release-b.p#.share --reveal-to both -o");
    let [mut first, second] = folder.parties([&format!("{run} own"), &format!("{run} out/model")]);
    second.wait_for("step 1/");
    fs::remove_dir(folder.path("out")).unwrap();
    first.fails_with("the model has been saved as own");
    folder.ok("inspect model own");

    let mut full = shell(&folder, &[], &format!("quotient {ALONE} -o printed --json >/dev/full"));
    full.fails_with("No space left");
    assert!(full.messages().contains("Wrote printed"));
}

#[test]
fn a_second_copy_of_either_command_leaves_a_run_alone() {
    let folder = Folder::new().with_keys();
    let port = free_port();
    let run = "train v1-rows.p#.share --net 2FC --steps 1000000 --reconnect --checkpoint run#";
    let listening = format!("--listen 127.0.0.1:{port} --key one.key --peer two.pub");
    let connecting = format!("--connect localhost:{port} --key two.key --peer one.pub");
    let start =
        |party: &str, peer: &str| folder.start(&format!("{} {peer}", run.replace('#', party)));
    let [mut first, second] = [start("1", &listening), start("2", &connecting)];
    second.wait_for("step 1/");
    start("1", &listening).fails_with("is in use by another process");
    let without_folder = format!("{} {listening}", SHORT_RUN.replace('#', "1"));
    folder.start(&without_folder).fails_with("Address already in use");

    // The copy starts while party 1 waits for a peer that has only been held up.
    drop(second);
    first.wait_for("reconnecting");
    let held_up = start("2", &connecting.replace(&port.to_string(), &free_port().to_string()));
    held_up.wait_for("Connecting");
    start("2", &connecting).fails_with("is in use by another process");
    drop(held_up);
    start("2", &connecting).wait_for("/1000000");
    assert!(!first.has_ended(), "{}", first.messages());
}
