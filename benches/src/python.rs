//! Python environments, each installed under `target` on first use.

use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The folder beside this package's manifest that has a driver and its requirements.
pub(crate) fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The Python of `target/NAME-env`, which is set up unless it already meets the requirements.
pub(crate) fn install(name: &str) -> Result<PathBuf> {
    let home = folder("../target").join(format!("{name}-env"));
    let wanted = folder(name).join("requirements.txt");
    let python = home.join("bin/python");
    let installed = home.join("requirements.txt");
    if std::fs::read(&installed).ok() != Some(std::fs::read(&wanted)?) {
        eprintln!("Installing benches/{name}/requirements.txt into target/{name}-env");
        // Standard output is for the tables.
        let succeeds = |command: &mut Command| {
            command.stdout(std::io::stderr()).status().is_ok_and(|status| status.success())
        };
        let create = |name| succeeds(Command::new(name).args(["-m", "venv", "--clear"]).arg(&home));
        ensure!(
            ["python3.11", "python3"].into_iter().any(create)
                && succeeds(
                    Command::new(&python).args(["-m", "pip", "install", "-qr"]).arg(&wanted)
                ),
            "cannot install benches/{name}/requirements.txt, which needs Python 3.11"
        );
        std::fs::copy(wanted, installed)?;
    }
    Ok(python)
}
