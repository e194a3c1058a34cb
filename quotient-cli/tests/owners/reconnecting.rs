//! A run with `--reconnect` outlives its link and its peer.

use super::SHORT;
use crate::common::relay::{Flaky, Relay};
use crate::common::{Background, Folder, free_port, last_json};

const LONGER: &str = "--net 8FC --steps 40 --batch 32 --link lan";

fn train(learning: &str, more: &str) -> String {
    format!(
        "train #.csv --schema #.toml --id ref {learning} --reconnect --connections 1 --json {more}"
    )
}

fn step_bytes(folder: &Folder) -> u64 {
    let [report, _] = folder.jointly("--id ref --net 8FC --steps 1 --batch 32 --link lan");
    report["bytes"].as_u64().unwrap()
}

fn second_party(folder: &Folder, arguments: &str, port: u16) -> Background {
    let arguments = arguments.replace('#', "2");
    folder.start(&format!("{arguments} --connect localhost:{port} --key two.key --peer one.pub"))
}

#[test]
fn ten_lost_links_and_a_killed_party_change_no_weight() {
    let folder = Folder::of_cases();
    let step = step_bytes(&folder);
    let port = free_port();
    let link = Flaky::start(port);
    let arguments = train(LONGER, "--checkpoint run# --checkpoint-every 0 -o model.p#.share");
    let [mut first, second] = folder.parties_on([port, link.port], [&arguments; 2]);
    // In the handshake, the terms, the match and the base OTs, and then in steps.
    for bytes in [300, 12_000, 31_000, 60_000, 3 * step, 5 * step / 2] {
        link.cut_after(bytes);
    }
    drop(second);
    let mut second = second_party(&folder, &arguments, link.port);
    for thirds in [7, 2, 11, 9] {
        link.cut_after(thirds * step / 3);
    }
    link.mend();
    assert_eq!(last_json(&first.succeeds())["resumed_steps"], 0);
    assert!(last_json(&second.succeeds())["resumed_steps"].as_u64() > Some(0));
    assert_eq!(
        folder.hash("reveal model.p1.share model.p2.share"),
        folder.in_the_clear(LONGER)["weights_sha256"]
    );
    assert_eq!(second.messages().matches("Matched").count(), 1, "a match outlasts its session");
    assert!(folder.path("run1").read_dir().unwrap().count() <= 3);
}

#[test]
fn without_checkpoints_it_resumes_from_memory_or_starts_afresh() {
    let folder = Folder::of_cases();
    let step = step_bytes(&folder);
    let port = free_port();
    let link = Flaky::start(port);
    let arguments = train(LONGER, "--reveal-to both");
    let [mut first, mut second] = folder.parties_on([port, link.port], [&arguments; 2]);
    [5 * step, 3 * step / 2, step / 2, 2 * step]
        .into_iter()
        .for_each(|bytes| link.cut_after(bytes));
    assert!(
        first.messages().contains("Resuming after step") && !first.messages().contains("afresh")
    );
    second.signal("TERM");
    second.fails_with("interrupted");
    let mut second = second_party(&folder, &arguments, link.port);
    link.mend();
    let clear = folder.in_the_clear(LONGER);
    for party in [&mut first, &mut second] {
        assert_eq!(last_json(&party.succeeds())["weights_sha256"], clear["weights_sha256"]);
    }
    assert!(first.messages().contains("the peer has lost its state"));
}

#[test]
fn a_link_that_breaks_in_the_last_messages_loses_nothing() {
    let folder = Folder::of_cases();
    let arguments = train(SHORT, "--wait 3 --reveal-to both");
    let clear = folder.in_the_clear(SHORT);
    let port = free_port();
    let relay = Relay::start(port, u64::MAX);
    for mut party in folder.parties_on([port, relay.port], [&arguments; 2]) {
        party.succeeds();
    }
    // TLS takes a few more or fewer records each time, so the latest cuts may come too late.
    let messages = [50, 150, 400, 20_000].map(|before_the_end| {
        let port = free_port();
        let link = Flaky::start(port);
        let parties = folder.parties_on([port, link.port], [&arguments; 2]);
        link.plan_cut(relay.bytes() - before_the_end);
        link.mend();
        parties.map(|mut party| {
            assert_eq!(last_json(&party.succeeds())["weights_sha256"], clear["weights_sha256"]);
            party.messages()
        })
    });
    assert!(messages.concat().concat().contains("reconnecting"));
}

#[test]
fn a_party_fails_if_its_peer_cannot_save_the_model() {
    let folder = Folder::of_cases();
    std::fs::create_dir(folder.path("out")).unwrap();
    // The link's delay leaves seconds between the first step and the last.
    let arguments =
        train("--net linear --steps 6 --link wan --emulate", "--reveal-to 2 -o out/model");
    let [mut first, mut second] = folder.parties([&arguments; 2]);
    second.wait_for("step 1/");
    std::fs::remove_dir(folder.path("out")).unwrap();
    second.fails_with("cannot write");
    first.fails_with("the peer may not have got the model");
}

#[test]
fn a_disagreement_is_not_retried_and_the_wait_has_an_end() {
    let folder = Folder::of_cases();
    let port = free_port();
    let endless = "--net 8FC --steps 1000000 --link lan";
    let [mut first, second] = folder.parties_on([port; 2], [&train(endless, ""); 2]);
    second.wait_for("step 1/");
    second.signal("TERM");
    first.wait_for("the peer stopped: interrupted; reconnecting");
    let mut second = second_party(&folder, &train(endless, "--rate 3"), port);
    [&mut first, &mut second].into_iter().for_each(|party| party.fails_with("disagree on --rate"));

    let [mut first, second] = folder.parties([&train(endless, "--wait 3"), &train(endless, "")]);
    second.wait_for("step 1/");
    drop(second);
    first.fails_with("no peer connected");
}
