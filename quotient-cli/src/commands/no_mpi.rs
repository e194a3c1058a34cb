//! `--mpi` in a build that lacks it.

use crate::Result;
use crate::peer::cluster::Cluster;
use std::sync::Arc;

pub(super) fn as_worker(
    _: impl FnOnce(Option<&Arc<Cluster>>) -> Result<()>,
    exit_code: impl Fn(&Result<()>) -> u8,
) -> u8 {
    exit_code(&Err(error!(
        Usage,
        "this build has no --mpi. Install Open MPI and libclang (apt-get install libopenmpi-dev openmpi-bin libclang-dev), and then run: cargo install --locked --path quotient-cli --features mpi"
    )))
}
