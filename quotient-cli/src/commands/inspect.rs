use crate::text::printable;
use crate::{Control, Inspection, Result};
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct InspectArgs {
    /// A schema, share, key, checkpoint, folder of checkpoints or model
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl InspectArgs {
    pub(super) fn run(self, control: &Control) -> Result<()> {
        let mut out = std::io::stdout().lock();
        for given in &self.files {
            for inspection in crate::inspect(given, control)? {
                let Inspection { path, what, version, facts } = inspection?;
                let path = printable(&path.to_string_lossy());
                writeln!(out, "{path}: {what}, format version {version}")?;
                for (name, value) in facts {
                    writeln!(out, "  {}", printable(&format!("{name}: {value}")))?;
                }
            }
        }
        Ok(())
    }
}
