//! A later version keeps the place of its number in the first message, and nothing else.

use super::mock::{OFFER_BYTES, Server, TERMS_BYTES, WISHES_BYTES, called_by, last_word, open};
use crate::common::Folder;
use quotient_core::PROTOCOL_VERSION as OWN;
use serde_json::json;

const LATER: u32 = OWN + 1;

#[test]
fn either_party_names_both_versions_to_its_user_and_its_peer() {
    let folder = Folder::new().with_keys();
    for (party, [first, second]) in [(1, [OWN, LATER]), (2, [LATER, OWN])] {
        let (mut process, mut mock) = called_by(&folder, &format!("train v1-rows.p{party}.share"));
        let terms = json!([["the protocol version", LATER.to_string()], { "new": [1] }]);
        let opening = open(&mut mock, &terms, TERMS_BYTES, TERMS_BYTES);
        // Version 1 can read this and no other form.
        let opening: Vec<(String, String)> = serde_json::from_value(opening).unwrap();
        assert_eq!(opening[0], ("the protocol version".into(), OWN.to_string()));
        let both = format!("protocol version: party 1 has {first}, and party 2 has {second}");
        assert!(last_word(mock).ends_with(&both));
        process.fails_with(&both);
    }
}

#[test]
fn the_server_logs_both_versions_and_tells_the_client() {
    let folder = Folder::new().with_keys();
    let server = Server::start(&folder, "");
    let mut mock = server.mock_client(&folder);
    let wishes = json!({ "version": LATER, "protocol": "new" });
    let offer = open(&mut mock, &wishes, WISHES_BYTES, OFFER_BYTES);
    assert_eq!(offer["version"], OWN);
    // Version 1 needs all of these before it looks at the number.
    let fields = "network weight_bits has_bias scores max_rows schema_pages protocol";
    assert!(fields.split(' ').all(|field| !offer[field].is_null()), "{offer}");
    let both = format!("the server has protocol version {OWN}, and the client {LATER}");
    assert!(last_word(mock).ends_with(&both));
    server.process.wait_for(&both);
}

#[test]
fn the_client_names_both_versions_and_tells_the_server() {
    let folder = Folder::new().with_keys();
    let (mut process, mut mock) = called_by(&folder, "query breast-cancer.csv");
    let offer = json!({ "version": LATER, "network": ["new"] });
    let wishes = open(&mut mock, &offer, OFFER_BYTES, WISHES_BYTES);
    assert_eq!(wishes["version"], OWN);
    assert!(wishes["scores"].is_boolean() && wishes["protocol"].is_object());
    let both = format!("the server has protocol version {LATER}, and the client {OWN}");
    assert!(last_word(mock).ends_with(&both));
    process.fails_with(&both);
}

#[test]
fn a_party_that_calls_a_server_is_told_of_the_other_command() {
    let folder = Folder::new().with_keys();
    let (mut process, mut mock) = called_by(&folder, "train v1-rows.p1.share");
    open(&mut mock, &json!({ "version": OWN }), OFFER_BYTES, TERMS_BYTES);
    process.fails_with("may be running another command");
}
