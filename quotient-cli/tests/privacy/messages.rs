//! What the peer of a party with plain rows receives.

use base16ct::lower::encode_string as hex;
use quotient_cli::testing::{self, OwnSide};
use quotient_cli::{Control, Link, Rows, SchemaOptions, SharedTrainOptions, infer_schema};
use quotient_core::Role;
use quotient_core::testing::on_both_ends;
use sha2::{Digest, Sha256, Sha512};

fn id(number: usize) -> String {
    format!("patient-{number:05}")
}

/// Party 1 has the IDs from 0 and the label, and party 2 those from 10. `variant` changes every value,
/// and the labels from even to lopsided.
fn table(role: Role, by_columns: bool, variant: usize) -> Rows {
    let has_label = role == Role::First || !by_columns;
    let header = if has_label { "id,age,class\n" } else { "id,cost\n" };
    let line = |row: usize| {
        let class = [",yes", ",no"][usize::from(row.is_multiple_of(2 + 9 * variant))];
        let value = 7000.5 + (row * (3 + variant) % 17) as f64;
        format!("{},{value}{}\n", id(10 * role as usize + row), if has_label { class } else { "" })
    };
    Rows::bytes(
        "secret-name.csv",
        [header.to_owned()].into_iter().chain((0..40).map(line)).collect::<String>(),
    )
}

/// The messages that each party gets in a whole run.
fn received(by_columns: bool, variant: usize, folder: &std::path::Path) -> [Vec<Vec<u8>>; 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let control = Control::default();
        let mut reading = SchemaOptions::default();
        (reading.id, reading.no_label) = (Some("id".into()), by_columns && role == Role::Second);
        let schema = infer_schema(&table(role, by_columns, 0), &reading, &control).unwrap();
        let mut options = SharedTrainOptions::default();
        (options.schema, options.id) = (Some(schema.into()), reading.id.filter(|_| by_columns));
        (options.holdout, options.metrics, options.min_rows) = (Some(0.25), true, 1);
        options.checkpoint = Some(folder.join(format!("{by_columns}-{variant}-{role:?}")));
        (options.checkpoint_every, options.reconnect) = (std::time::Duration::ZERO, true);
        (options.learning.net, options.learning.steps) = (Some("linear".into()), Some(3));
        (options.learning.batch, options.protocol.link) = (Some(8), Some(Link::WAN));
        let rows = table(role, by_columns, variant);
        OwnSide::prepare(role, &rows, &options, control).unwrap().session(&mut channel).unwrap();
        channel.received.unwrap()
    })
}

fn holds(bytes: &[u8], needle: impl AsRef<[u8]>) -> bool {
    memchr::memmem::find(bytes, needle.as_ref()).is_some()
}

/// The first secret of the `sender`'s that is in `bytes`. `salted` are its checkpoint's digests.
fn leak_in(bytes: &[u8], salted: &[String]) -> Option<String> {
    let plain = ["patient-", "7003.5", "secret-name"].map(String::from);
    let is_hashed = |id: &String| {
        let hashes = [Sha256::digest(id).to_vec(), Sha512::digest(id).to_vec()];
        hashes.iter().any(|hash| holds(bytes, &hash[..8]) || holds(bytes, hex(&hash[..8])))
    };
    let mut secrets = plain.iter().chain(salted);
    secrets.find(|secret| holds(bytes, secret)).cloned().or_else(|| (0..50).map(id).find(is_hashed))
}

/// The salts and the salted digests in a checkpoint folder.
fn salted_in(folder: &std::path::Path) -> Vec<String> {
    let mut salted = testing::salted_in(&folder.join("step-3.checkpoint")).unwrap();
    let consent = std::fs::read(folder.join("consent")).unwrap();
    let consent: serde_json::Value = serde_json::from_slice(&consent).unwrap();
    salted.extend(consent["salt"].as_str().map(String::from));
    salted
}

#[test]
fn the_peer_gets_no_id_cell_or_digest_and_traffic_has_one_shape() {
    let folder = tempfile::tempdir().unwrap();
    for by_columns in [true, false] {
        let [usual, other] = [0, 1].map(|variant| received(by_columns, variant, folder.path()));
        for (party, (usual, other)) in usual.iter().zip(&other).enumerate() {
            let lengths = |messages: &[Vec<u8>]| Vec::from_iter(messages.iter().map(Vec::len));
            assert_eq!(lengths(usual), lengths(other));
            // Other values and labels change no message that is the same in two equal runs.
            let again = received(by_columns, 0, &folder.path().join(party.to_string()));
            let fixed = (0..usual.len()).filter(|&at| usual[at] == again[party][at]);
            let fixed = Vec::from_iter(fixed.filter(|&at| usual[at].len() >= 8));
            assert!(fixed.iter().all(|&at| usual[at] == other[at]));
            assert!(fixed.iter().any(|&at| holds(&usual[at], "\"deviation\"")), "no schema");

            let sender = [Role::Second, Role::First][party];
            let salted = salted_in(&folder.path().join(format!("{by_columns}-0-{sender:?}")));
            assert_eq!(salted.len(), 7);
            let bytes = usual.concat();
            assert_eq!(leak_in(&bytes, &salted), None);
            let hash = Sha512::digest(id(17));
            for planted in [id(17).as_bytes(), &hash, hex(&hash).as_bytes(), salted[1].as_bytes()] {
                assert!(leak_in(&[&bytes, planted].concat(), &salted).is_some());
            }
        }
    }
}
