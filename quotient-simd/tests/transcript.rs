//! Under fixed randomness, the bytes on the wire are pinned, and the same on every back end.
//!
//! If this fails after a change to the protocol, raise the protocol version and pin the new hash.

use quotient_core::testing::{every_plan, on_both_ends, sample_session};
use quotient_core::{Compute, Party};
use quotient_simd::Backend;
use sha2::{Digest, Sha256};

const PINNED: &str = "750941432d17ad8e241b4c6c33a784fb1597742e6f2a1a8e83857c0ce24e5470";

#[test]
fn the_transcript_is_pinned() {
    for backend in Backend::available() {
        let mut hash = Sha256::new();
        for plan in every_plan() {
            let transcripts = on_both_ends(|role, mut channel| {
                channel.received = Some(Vec::new());
                let party = Party::connect(
                    role,
                    plan,
                    &mut channel,
                    Compute::serial(backend.kernels()),
                    [role as u8; 32],
                );
                sample_session(&mut party.unwrap(), 99).unwrap();
                channel.received.unwrap()
            });
            transcripts.iter().flatten().for_each(|message| hash.update(message));
        }
        let hash: String = hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hash, PINNED, "{}", backend.name());
    }
}
