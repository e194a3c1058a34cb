//! Whose choice of protocol holds between `serve` and `query`.

use super::mock::{OFFER_BYTES, Server, WISHES_BYTES, called_by, last_word, open, wishes};
use crate::common::{Folder, last_json};
use quotient_core::PROTOCOL_VERSION;
use serde_json::json;

#[test]
fn binding_choices_cannot_be_overruled() {
    let folder = Folder::new().with_keys();
    let expected = folder.ok("predict v1.safetensors breast-cancer.csv");
    let bytes = |server: &Server, options: &str| {
        let (answers, messages) = folder.both(&server.query(&format!("{options} --json")));
        assert_eq!(answers, expected);
        last_json(&messages)["bytes"].as_u64().unwrap()
    };
    let choices = "--products ot --circuits gmw --link wan";
    let lenient = Server::start(&folder, choices);
    let as_chosen = bytes(&lenient, "");
    assert_ne!(bytes(&lenient, "--products lattice"), as_chosen);

    let strict = Server::start(&folder, &format!("{choices} --binding"));
    for same in ["", "--products ot --round-trip 42 --bandwidth 24.3"] {
        assert_eq!(bytes(&strict, same), as_chosen);
    }
    for (other, bound) in [
        ("--products lattice", "--products ot"),
        ("--circuits garbled", "--circuits gmw"),
        ("--link lan", "the link --round-trip 42 --bandwidth 24.3"),
    ] {
        folder.refuses(&strict.query(other), 1, &format!("has made {bound} binding"));
    }

    let partly = Server::start(&folder, "--products ot --binding");
    assert_eq!(bytes(&partly, "--circuits gmw --link wan"), as_chosen);
    assert_eq!(folder.start(&Server::command("--binding")).code(), Some(2));
}

#[test]
fn a_peers_link_figures_get_the_command_lines_check() {
    let folder = Folder::new().with_keys();
    let server = Server::start(&folder, "");
    for (field, option) in [("round_trip", "--round-trip"), ("bandwidth", "--bandwidth")] {
        for thousandths in [0, 1_000_000_001, u64::MAX] {
            let mut mock = server.mock_client(&folder);
            open(&mut mock, &wishes(json!({ field: thousandths })), WISHES_BYTES, OFFER_BYTES);
            let rule = format!("the client's {option} must be a number from 0.001 to 1000000");
            assert!(last_word(mock).ends_with(&rule));
        }
    }
    folder.ok(&server.query("--round-trip 1000000 --bandwidth 0.001"));

    let (mut client, mut mock) = called_by(&folder, "query breast-cancer.csv");
    let offer = json!({
        "version": PROTOCOL_VERSION, "network": "1FC", "weight_bits": 12, "has_bias": true,
        "scores": false, "top": 1, "max_rows": 1, "schema_pages": 1, "protocol": { "bandwidth": 0 },
    });
    open(&mut mock, &offer, OFFER_BYTES, WISHES_BYTES);
    client.fails_with("the server's --bandwidth must be a number");
}
