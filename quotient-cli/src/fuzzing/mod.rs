//! The ways in for the fuzz targets. An error is a fine answer to bad input; a panic is not.

mod files;
mod sessions;

pub use files::*;
pub use sessions::*;

use crate::Result;
use crate::base::stored::Stored;
use crate::files::{ShareFile, TrainedModel};
use std::sync::LazyLock;

static MODEL: LazyLock<TrainedModel> = LazyLock::new(|| {
    TrainedModel::parse(include_bytes!("../../tests/fixtures/v1.safetensors"))
        .expect("a good fixture")
});

fn share_file(bytes: &[u8]) -> Result<ShareFile> {
    ShareFile::parse("share".into(), Stored::Memory(bytes.to_vec().into()))
}
