//! The binary under test, a folder of made-up data, and the peer to compare with.

use crate::Arguments;
use crate::link::RealLink;
use anyhow::{Context, Result, ensure};
use quotient_core::testing::Dice;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::time::{Duration, Instant};

#[derive(Clone)]
pub(crate) struct Bench {
    pub(crate) repeats: usize,
    binary: PathBuf,
    /// Another `quotient` to compare with.
    other_binary: Option<PathBuf>,
    pub(crate) mpi_binary: Option<PathBuf>,
    links: Vec<String>,
    pub(crate) real_link: RealLink,
    folder: Rc<tempfile::TempDir>,
    /// A Python that has SPU, in place of the one installed on demand.
    pub(crate) spu_python: Option<PathBuf>,
    plots: Option<PathBuf>,
}

/// A finished command.
pub(crate) struct Outcome {
    /// The last line of JSON that it printed.
    pub(crate) json: Value,
    /// All that it printed.
    pub(crate) text: String,
    pub(crate) seconds: f64,
    /// The most resident memory seen, without mapped files.
    pub(crate) memory: f64,
}

impl Outcome {
    pub(crate) fn number(&self, key: &str) -> f64 {
        self.json[key].as_f64().unwrap_or(f64::NAN)
    }

    pub(crate) fn per_step(&self, key: &str) -> f64 {
        self.number(key) / self.number("steps")
    }
}

/// A command that is running, and is killed if it is dropped.
pub(crate) struct Running {
    child: Child,
    output: tempfile::NamedTempFile,
    started: Instant,
}

impl Running {
    pub(crate) fn start(mut command: Command) -> Result<Self> {
        let output = tempfile::NamedTempFile::new()?;
        let log = || std::fs::File::options().append(true).open(output.path());
        let child = command.stdin(Stdio::null()).stdout(log()?).stderr(log()?).spawn();
        Ok(Self {
            child: child.with_context(|| format!("cannot run {command:?}"))?,
            output,
            started: Instant::now(),
        })
    }

    /// The bytes under a `name` in the process's status.
    pub(crate) fn memory(&self, name: &str) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix(name))?;
        Some(line.trim().trim_end_matches(" kB").parse::<f64>().ok()? * 1024.0)
    }

    pub(crate) fn finish(mut self) -> Result<Outcome> {
        let mut memory = 0f64;
        let status = loop {
            if let Some(status) = self.child.try_wait()? {
                break status;
            }
            memory = memory.max(self.memory("RssAnon:").unwrap_or(0.0));
            std::thread::sleep(Duration::from_millis(4));
        };
        let (seconds, text) =
            (self.started.elapsed().as_secs_f64(), std::fs::read_to_string(self.output.path())?);
        ensure!(status.success(), "a command failed: {text}");
        let json = text
            .lines()
            .rev()
            .filter(|line| line.starts_with('{'))
            .find_map(|line| serde_json::from_str(line).ok());
        Ok(Outcome { json: json.unwrap_or_default(), text, seconds, memory })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

impl Bench {
    pub(crate) fn new(arguments: &Arguments) -> Result<Self> {
        let cargo = std::env::var("CARGO").unwrap_or("cargo".into());
        let built = Command::new(cargo)
            .args(["build", "--release", "--locked", "-p", "quotient-cli"])
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .status()?;
        ensure!(built.success(), "the build failed");
        let binary = std::env::current_exe()?.with_file_name("../release/quotient");
        let bench = Self {
            repeats: arguments.repeats.max(1),
            binary,
            other_binary: arguments.against.as_ref().map(std::path::absolute).transpose()?,
            mpi_binary: arguments.mpi.as_ref().map(std::path::absolute).transpose()?,
            links: arguments.links.clone(),
            real_link: arguments.real_link.clone(),
            folder: Rc::new(tempfile::tempdir()?),
            spu_python: arguments.spu.clone(),
            plots: arguments.plots.clone(),
        };
        bench.run("keygen -o one").and_then(|_| bench.run("keygen -o two"))?;
        Ok(bench)
    }

    /// The same bench with the other binary, if one was named.
    pub(crate) fn other(&self) -> Option<Self> {
        Some(Self { binary: self.other_binary.clone()?, ..self.clone() })
    }

    pub(crate) fn has_link(&self, name: &str) -> bool {
        self.links.iter().any(|link| link.eq_ignore_ascii_case(name))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The folder of public data sets. Without one, the section is left out.
    pub(crate) fn public_data() -> Option<PathBuf> {
        let folder = std::env::var_os("QUOTIENT_DATA").and_then(|it| std::path::absolute(it).ok());
        if folder.is_none() {
            eprintln!("Left out: this section needs the public data, in the folder QUOTIENT_DATA.");
        }
        folder
    }

    /// Writes `NAME.svg`, if charts were asked for.
    pub(crate) fn save_plot(&self, name: &str, svg: &str) -> Result<()> {
        let Some(folder) = &self.plots else { return Ok(()) };
        let file = folder.join(name).with_extension("svg");
        std::fs::write(&file, svg).with_context(|| format!("cannot write {}", file.display()))
    }

    /// Starts `quotient` with `arguments`, which are split at spaces.
    pub(crate) fn start(&self, arguments: &str) -> Result<Running> {
        let mut command = Command::new(&self.binary);
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        Running::start(command)
    }

    /// The same in a network `namespace`.
    pub(crate) fn start_in(&self, namespace: &str, arguments: &str) -> Result<Running> {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", namespace]).arg(&self.binary);
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        Running::start(command)
    }

    pub(crate) fn run(&self, arguments: &str) -> Result<Outcome> {
        self.start(arguments)?.finish()
    }

    /// The start of a command that trains on such [`images`](Self::images) at batch 128.
    pub(crate) fn training(&self, rows: usize, shape: &[usize], classes: usize) -> Result<String> {
        Ok(format!("train {} --batch 128 --json", self.images(rows, shape, classes)?))
    }

    /// Writes random pixels and labels, since cost does not depend on the data, and returns the
    /// arguments that name them.
    pub(crate) fn images(&self, rows: usize, shape: &[usize], classes: usize) -> Result<String> {
        let axes: String = shape.iter().map(|size| format!("{size},")).collect();
        let name = format!("{rows}-{classes}-{}", axes.replace(',', "x"));
        let mut dice = Dice(1);
        let pixels = (0..rows * shape.iter().product::<usize>()).map(|_| dice.word() as u8);
        write_npy(&self.path(&format!("{name}.npy")), &format!("{rows},{axes}"), pixels)?;
        write_npy(
            &self.path(&format!("{name}-labels.npy")),
            &format!("{rows},"),
            (0..rows).map(|row| (row % classes) as u8),
        )?;
        Ok(format!("{name}.npy --labels {name}-labels.npy"))
    }
}

fn write_npy(path: &Path, shape: &str, values: impl Iterator<Item = u8>) -> Result<()> {
    let header = format!(
        "{:117}\n",
        format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({shape}), }}")
    );
    let bytes: Vec<u8> =
        b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(values).collect();
    Ok(std::fs::write(path, bytes)?)
}
