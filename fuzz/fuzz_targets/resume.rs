//! A run with checkpoints, through lost links and mishaps to its folders.
//!
//! A lost link must lose no checkpoint that both parties have. After a mishap the run may stop with
//! an error, but must not end on other weights. After a forgery it must only not panic.

#![no_main]

use quotient_cli::TrainingReport;
use quotient_cli::fuzzing::{self, Data};
use quotient_core::testing::{Memory, on_both_ends};
use quotient_core::{Channel, Error, Result};
use quotient_fuzz::Choices;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const STEPS: u64 = 3;
const DATA: [Data; 3] = [Data::Rows, Data::Columns, Data::Shares];

/// A channel that is lost after so many more messages have come.
struct Frail(Memory, usize);

impl Channel for Frail {
    fn post(&mut self, message: Vec<u8>, expected: usize) -> Result<()> {
        self.0.post(message, expected)
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        self.1 = self.1.checked_sub(1).ok_or(Error::Channel("lost".into()))?;
        self.0.collect()
    }
}

struct Run {
    data: Data,
    folders: [PathBuf; 2],
    _parent: tempfile::TempDir,
}

impl Run {
    fn new(data: Data) -> Self {
        // Syncing files to a disk would take most of the time.
        let parent = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        Self { data, folders: ["one", "two"].map(|name| parent.path().join(name)), _parent: parent }
    }

    /// Each party's report, unless it failed, and how many of its `messages` it had left.
    fn attempt(&self, messages: [usize; 2]) -> [(Option<TrainingReport>, usize); 2] {
        on_both_ends(|role, channel| {
            let channel = &mut Frail(channel, messages[role as usize]);
            let folder = &self.folders[role as usize];
            (fuzzing::train(role, self.data, STEPS, Some(folder), channel).ok(), channel.1)
        })
    }

    /// The furthest step of which both parties have their half of one checkpoint.
    fn common_step(&self) -> u64 {
        let [first, second] = self.folders.each_ref().map(|folder| {
            let read = |path: PathBuf| fuzzing::checkpoint_name(&fs::read(path).unwrap());
            Vec::from_iter(checkpoints_in(folder).into_iter().filter_map(read))
        });
        first.iter().filter(|it| second.contains(it)).map(|it| it.0).max().unwrap_or(0)
    }
}

fn checkpoints_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths =
        Vec::from_iter(paths.filter(|it| it.extension() == Some("checkpoint".as_ref())));
    paths.sort();
    paths
}

/// The weights of a run that nothing disturbs, and how many messages a party gets in it.
fn undisturbed(kind: usize) -> &'static (String, usize) {
    static RUNS: [OnceLock<(String, usize)>; 3] = [const { OnceLock::new() }; 3];
    RUNS[kind].get_or_init(|| {
        let [(report, left), _] = Run::new(DATA[kind]).attempt([usize::MAX; 2]);
        (report.unwrap().weights_sha256.unwrap(), usize::MAX - left)
    })
}

/// The worst that has happened to the folders.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    None,
    Mishap,
    Forgery,
}

/// Does something to one checkpoint. `earlier` has the content of those that were picked before.
fn disturb(folder: &Path, earlier: &mut Vec<Vec<u8>>, choose: &mut Choices<'_>) -> Harm {
    let paths = checkpoints_in(folder);
    if paths.is_empty() {
        return Harm::None;
    }
    let path = choose.pick(&paths);
    let mut bytes = fs::read(&path).unwrap();
    earlier.push(bytes.clone());
    let at = choose.number(0..=bytes.len());
    match choose.number(0..=6) {
        0 => return Harm::None,
        1 => fs::remove_file(path).unwrap(),
        2 => fs::write(path, &bytes[..at]).unwrap(),
        // A backup is put back, perhaps into the other party's folder, or under another name.
        3 => fs::write(path, choose.pick(earlier)).unwrap(),
        4 => fs::write(folder.join("copy.checkpoint"), choose.pick(earlier)).unwrap(),
        kind => {
            let new = choose.bytes(40);
            let end = bytes.len().min(at + choose.number(0..=40));
            bytes.splice(at..end, new.iter().copied());
            let forged = fuzzing::mended(&bytes).filter(|_| kind == 6);
            fs::write(path, forged.as_ref().unwrap_or(&bytes)).unwrap();
            return if forged.is_some() { Harm::Forgery } else { Harm::Mishap };
        }
    }
    Harm::Mishap
}

/// Gives every checkpoint of both parties another step, with a right checksum.
fn forge_steps(run: &Run, choose: &mut Choices<'_>) {
    for folder in &run.folders {
        let step = choose.pick(&[0, 1, 2, STEPS, STEPS + 1, u64::MAX]);
        for path in checkpoints_in(folder) {
            let forged = fuzzing::with_step(&fs::read(&path).unwrap(), step);
            forged.iter().for_each(|bytes| fs::write(&path, bytes).unwrap());
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choose = &mut Choices::new(bytes);
    let kind = choose.number(0..=DATA.len() - 1);
    let (weights, messages) = undisturbed(kind);
    let run = Run::new(DATA[kind]);
    let mut harm = Harm::None;
    let mut earlier = Vec::new();
    for left in (0..=choose.size(4)).rev() {
        let is_last = left == 0;
        let common = run.common_step();
        let mut allowed = [usize::MAX; 2];
        if !is_last {
            allowed[choose.number(0..=1)] = choose.number(0..=*messages);
        }
        for (report, _) in run.attempt(allowed) {
            assert!(report.is_some() || !is_last || harm > Harm::None, "the run cannot finish");
            assert!(report.iter().all(|report| report.resumed_steps <= STEPS));
            let Some(report) = report.filter(|_| harm < Harm::Forgery) else { continue };
            assert_eq!(report.weights_sha256.as_ref(), Some(weights));
            assert_eq!(report.resumed_steps, common, "it did not resume from the furthest step");
        }
        assert!(harm == Harm::Forgery || run.common_step() >= common, "a checkpoint was lost");
        match choose.number(0..=7) {
            _ if is_last => {}
            party @ 0..=1 => harm = harm.max(disturb(&run.folders[party], &mut earlier, choose)),
            2 => {
                forge_steps(&run, choose);
                harm = Harm::Forgery;
            }
            _ => {}
        }
    }
});
