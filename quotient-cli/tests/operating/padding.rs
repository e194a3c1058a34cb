//! Tapes and disks pad a gzip file with zeros.

use crate::common::Folder;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

#[test]
fn gzip_padded_with_zeros_is_read() {
    let folder = Folder::new();
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    for (name, labels) in
        [("breast-cancer.csv", ""), ("digits-images.npy", "--labels digits-labels.npy")]
    {
        let bytes = folder.read(name);
        let (front, back) = bytes.split_at(5000);
        let expected = folder.ok(&format!("schema {name} {labels}"));
        for padding in [1, 512, 200_000].map(|count| vec![0; count]) {
            folder.write("padded.gz", [gzip(front), gzip(back), padding].concat());
            assert_eq!(folder.ok(&format!("schema padded.gz {labels}")), expected);
        }
        folder.write("junk.gz", [&gzip(&bytes)[..], b"\0\0and more rows after it"].concat());
        folder.refuses(&format!("schema junk.gz {labels}"), 1, "the gzip data is damaged");
    }
}
