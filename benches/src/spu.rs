//! The peer: SecretFlow SPU, installed on first use and run through `spu/driver.py`.

use crate::bench::Bench;
use crate::python;
use crate::sample::Sample;
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

/// A running driver. It ends by itself when its input closes.
pub(crate) struct Driver {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Driver {
    fn wait_until_ready(&mut self) -> Result<()> {
        let ready = self.lines.by_ref().map_while(Result::ok).any(|line| line == "ready");
        ensure!(ready, "SPU's driver stopped early");
        Ok(())
    }

    /// Has a paced driver time one run.
    pub(crate) fn step(&mut self) -> Result<()> {
        writeln!(self.child.stdin.as_ref().context("SPU's driver has no input")?)?;
        self.wait_until_ready()
    }

    /// The seconds of each run after the set-up, and the bytes of one.
    pub(crate) fn finish(mut self) -> Result<(Sample, f64)> {
        drop(self.child.stdin.take());
        let last = self.lines.map_while(Result::ok).filter(|line| line.starts_with('{')).last();
        ensure!(self.child.wait()?.success(), "SPU's driver failed");
        let json: Value = serde_json::from_str(&last.context("SPU's driver gave no report")?)?;
        let seconds = json["steady_wall_s"].as_array().context("SPU gave no times")?;
        let bytes = json["steady_mean"]["bytes"].as_f64().unwrap_or(f64::NAN);
        Ok((seconds.iter().filter_map(Value::as_f64).collect(), bytes))
    }
}

impl Bench {
    pub(crate) fn spu(&self, arguments: &str) -> Result<Driver> {
        let install =
            || python::install("spu").context("no SPU, and no --spu to name a Python that has it");
        let python = self.spu_python.clone().map_or_else(install, Ok)?;
        let mut child = Command::new(&python)
            .arg(python::folder("spu").join("driver.py"))
            .args(arguments.split_whitespace())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot run {}", python.display()))?;
        let output = child.stdout.take().context("SPU's driver has no output")?;
        Ok(Driver { child, lines: BufReader::new(output).lines() })
    }

    /// A driver that has done its slow set-up, and idles between calls of [`Driver::step`].
    pub(crate) fn paced_spu(&self, arguments: &str) -> Result<Driver> {
        let mut driver = self.spu(&format!("{arguments} --paced"))?;
        driver.wait_until_ready()?;
        Ok(driver)
    }
}
