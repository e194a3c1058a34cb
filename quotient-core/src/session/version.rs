//! The protocol's version, beside the transcripts that define it.

/// SHA-256 of the test sessions' messages under fixed randomness, for each version in turn. A
/// change to any message fails the transcript test until its hash is added here, which raises the
/// version. Never edit an entry.
const TRANSCRIPTS: &[&str] = &[
    "750941432d17ad8e241b4c6c33a784fb1597742e6f2a1a8e83857c0ce24e5470",
    "e4dda530b153c317056468d2c226fcede26562ccaa131c4f85f59611ce5b4c25",
    "402e9674c2eb52a0a8a10ced9f77d31ed98734a65f3b428e7b4307fc4f57800f",
    "6826d5978d5c04466b157ecfcd501eb3e4f3113b6ff566d00379e30a55839385",
    "75d5a5b9937fd11794fad5c996cb27ef477c489197515ca08892ac0a6085c463",
    "e800e38b7d6a03e58c0c0450ac915b7b147dc955f5c56448f59552762148bbf6",
    "bdf49c73e203bcabdc7f10e0d8a5384db73ac9d5afe4eba0df6980052e573baf",
    "e7f4f8f858e1bd66f929d1c30b1cfce715a6bd8a434b56352f3b20f822734fa2",
    "a041cdef998b11e97c1fe05128928026ce47465cbad442f836ab3fdf59593c79",
    "06be884554f725f1e9de6933732f8ec8e8018a777178d8c2d4c77a3040b3924b",
    "faa77db68cfa0bc148230f3dc436f806e5b2e1ab12d984cfa4d5fb76d463f344",
    "34b4c5cc1b5e895e7fa9417c64960665e18eae945fae13537e477ec9af4f458f",
    "fbb4fdcdad40706eca6763a0574d624672a82543c1f71aa0be765b4e10af9bd0",
];

/// Two parties must have the same. It rises whenever any message changes, and no stored file
/// depends on it.
pub const PROTOCOL_VERSION: u32 = TRANSCRIPTS.len() as u32;

/// The hash of this version's transcript.
#[cfg(any(test, feature = "testing"))]
pub const TRANSCRIPT: &str = TRANSCRIPTS[TRANSCRIPTS.len() - 1];
