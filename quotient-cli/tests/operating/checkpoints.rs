//! A checkpoint outlives an upgrade and a mistyped folder.

use super::runs::{SHORT_RUN, both_fail, cut, messages_of, names_in};
use crate::common::{Folder, free_port, last_json, wait_until};
use std::fs;

/// The run that the `release` fixtures belong to: version 0.1.0 shared the first 24 and the next
/// 16 rows of the breast cancer data, and saved the checkpoint after step 9.
const RELEASE_OPTIONS: &str = "--net 3FC --batch 16 --steps 24 --seed 5";
const RELEASE_WEIGHTS: &str = "a457d20a6f98534159bdad4760a065e3b0d015b13d048ff6b67a62b98cf6c28f";

fn release_run(more: &str) -> String {
    format!("train release-a.p#.share release-b.p#.share {RELEASE_OPTIONS} {more}")
}

/// Gives party N the folder `cN`, with a copy of `fixture` in it as `name`.
fn hand_out_checkpoints(folder: &Folder, fixture: &str, name: &str) {
    for party in ["1", "2"] {
        fs::create_dir(folder.path(&format!("c{party}"))).unwrap();
        folder.write(&format!("c{party}/{name}"), folder.read(&fixture.replace('#', party)));
    }
}

#[test]
fn a_checkpoint_of_the_release_resumes_to_the_clear_weights() {
    let folder = Folder::new().with_keys();
    hand_out_checkpoints(&folder, "release.p#.checkpoint", "step-9.checkpoint");
    let [report, _] = folder.both_parties(&release_run("--checkpoint c# -o m# --json"));
    assert_eq!(last_json(&report)["resumed_steps"], 9);
    assert_eq!(folder.hash("reveal m1 m2"), RELEASE_WEIGHTS);
    folder.write("rows.csv", cut(&folder, 0..40, 0..31));
    let clear = format!("train rows.csv --schema v1.toml --clear {RELEASE_OPTIONS}");
    assert_eq!(folder.hash(&clear), RELEASE_WEIGHTS);
}

#[test]
fn a_mistyped_checkpoint_folder_is_announced_and_costs_no_checkpoint() {
    let folder = Folder::new().with_keys();
    let run = "train v1-rows.p#.share --net 2FC --steps 2 --checkpoint-every 0 --checkpoint";
    hand_out_checkpoints(&folder, "v1.p#.checkpoint", "step-1.checkpoint");
    let original = folder.read("c1/step-1.checkpoint");

    // Party 2 cannot name its first checkpoint, so the parties never hold a new one in common.
    fs::create_dir(folder.path("typo")).unwrap();
    let port = free_port();
    let keys = "--key two.key --peer one.pub";
    let second = format!("{} typo --listen 127.0.0.1:{port} {keys}", run.replace('#', "2"));
    let mut second = folder.start(&second);
    second.wait_for("Listening");
    fs::create_dir(folder.path("typo/draft")).unwrap();
    let keys = "--key one.key --peer two.pub";
    let first = format!("{} c1 --connect 127.0.0.1:{port} {keys}", run.replace('#', "1"));
    for party in [&mut folder.start(&first), &mut second] {
        party.fails_with("cannot write typo/draft");
        assert!(party.messages().contains("warning: starting afresh"), "{}", party.messages());
    }
    assert_eq!(folder.read("c1/step-1.checkpoint"), original);

    let [messages, _] = messages_of(&folder, [&format!("{run} c#"); 2]);
    assert!(messages.contains("Resuming after step 1 of 2"), "{messages}");
    assert_eq!(names_in(&folder, "c1"), ["step-1.checkpoint", "step-2.checkpoint"]);
    assert_eq!(folder.read("c1/step-1.checkpoint"), original);
}

#[test]
fn a_fresh_run_keeps_a_checkpoint_that_it_has_not_caught_up_with() {
    let folder = Folder::new().with_keys();
    let run = "train v1-rows.p#.share --net 2FC --steps 100000 --checkpoint-every 0 --checkpoint";
    let parties = folder.parties([&format!("{run} c#"); 2]);
    parties[0].wait_for("Starting afresh: neither party has a checkpoint");
    wait_until("a checkpoint is saved", || latest_step(&folder, "c1") > 0);
    drop(parties);

    // The same run's first checkpoint, had it been saved only near the end.
    let name = format!("c1/step-{}.checkpoint", latest_step(&folder, "c1"));
    let far_ahead = with_header(&folder.read(&name), |header| {
        header["step"] = 99_999.into();
        header["is_first"] = true.into();
    });
    fs::create_dir(folder.path("old")).unwrap();
    folder.write("old/step-99999.checkpoint", &far_ahead);
    let _parties = folder.parties([&format!("{run} old"), &format!("{run} typo")]);
    wait_until("the new run has saved a few", || latest_step(&folder, "typo") > 3);
    assert_eq!(folder.read("old/step-99999.checkpoint"), far_ahead);
}

fn latest_step(folder: &Folder, subfolder: &str) -> u64 {
    let step =
        |name: &String| name.strip_prefix("step-")?.strip_suffix(".checkpoint")?.parse().ok();
    let names = if folder.path(subfolder).exists() { names_in(folder, subfolder) } else { vec![] };
    names.iter().filter_map(step).max().unwrap_or(0)
}

/// A share file with its header edited, and its checksum made right.
fn with_header(file: &[u8], edit: impl FnOnce(&mut serde_json::Value)) -> Vec<u8> {
    use sha2::{Digest, Sha256};
    let end = 16 + u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize;
    let mut header = serde_json::from_slice(&file[16..end]).unwrap();
    edit(&mut header);
    let json = serde_json::to_vec(&header).unwrap();
    let length = (json.len() as u32).to_le_bytes();
    let mut edited = [&file[..12], &length, &json, &file[end..file.len() - 32]].concat();
    edited.extend(Sha256::digest(&edited));
    edited
}

#[test]
fn a_checkpoint_folder_serves_one_process() {
    let folder = Folder::new().with_keys();
    both_fail(&folder, [&format!("{SHORT_RUN} --checkpoint c"); 2], "in use by another process");
}

#[test]
fn a_checkpoint_from_beyond_the_end_of_its_run_is_refused() {
    let folder = Folder::new().with_keys();
    hand_out_checkpoints(&folder, "v1.p#.checkpoint", "step-1.checkpoint");
    for file in ["c1/step-1.checkpoint", "c2/step-1.checkpoint"] {
        folder.write(file, with_header(&folder.read(file), |header| header["step"] = 7.into()));
    }
    let run = format!("{SHORT_RUN} --checkpoint c#");
    both_fail(&folder, [&run; 2], "it is of step 7, and its run has only 2");
}
