//! Parties of several MPI workers. These tests need `mpirun`, and a binary that has the feature `mpi`
//! in `QUOTIENT_MPI`.

use super::parts::with_shares;
use super::{ROWS, with_owners};
use crate::common::{Background, Folder, last_json, wait_until};
use std::net::TcpListener;
use std::process::Command;
use std::sync::atomic::{AtomicU16, Ordering};

/// Its batches have 14, 14 and 2 rows, so the last leaves a third worker with none.
const RUN: &str = "--net 3C3S2-4R3S2-GAP --centre --batch 14 --augment turns --class-weight b=3";

/// The first of four free ports, below those that the system hands out.
fn free_ports() -> u16 {
    static TRIED: AtomicU16 = AtomicU16::new(0);
    let next =
        || 20_000 + (std::process::id() % 50) as u16 * 200 + TRIED.fetch_add(4, Ordering::Relaxed);
    let is_free = |port: u16| TcpListener::bind(("127.0.0.1", port)).is_ok();
    std::iter::repeat_with(next).find(|&first| (first..first + 4).all(is_free)).unwrap()
}

/// Each worker leaves its process's id in `pid.PARTY.WORKER`.
fn job(folder: &Folder, party: usize, workers: usize, port: u16, arguments: &str) -> Background {
    let meeting = match party {
        1 => format!("--listen 127.0.0.1:{port} --key one.key --peer two.pub"),
        _ => {
            let hosts = vec!["localhost"; workers].join(",");
            format!("--connect {hosts}:{port} --key two.key --peer one.pub")
        }
    };
    let arguments = arguments.replace('#', &party.to_string());
    let script = format!("echo $$ >pid.{party}.$OMPI_COMM_WORLD_RANK; exec \"$0\" \"$@\"");
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]);
    command.args(["--timeout", "100", "-n", &workers.to_string(), "sh", "-c", &script]);
    command.arg(std::env::var_os("QUOTIENT_MPI").expect("set QUOTIENT_MPI"));
    command.args(format!("train {arguments} {meeting} --mpi --wait 30").split_whitespace());
    // Two launchers that start at once can trip over one folder.
    let own = folder.path(&format!("mpi.{party}"));
    std::fs::create_dir_all(&own).unwrap();
    command.env("TMPDIR", own).current_dir(folder.path("")).stdin(std::process::Stdio::null());
    Background::start(command)
}

fn jobs(folder: &Folder, workers: [usize; 2], arguments: &str) -> [Background; 2] {
    let port = free_ports();
    [1, 2].map(|party| job(folder, party, workers[party - 1], port, arguments))
}

fn assert_every_worker_fails(job: &mut Background, workers: usize, cause: &str) {
    assert_ne!(job.code(), Some(0));
    let messages = job.messages();
    let told = messages.lines().filter(|line| line.starts_with("error: ") && line.contains(cause));
    assert_eq!(told.count(), workers, "{cause} in {messages}");
}

#[test]
#[ignore = "needs MPI"]
fn any_number_of_workers_gives_the_clear_weights_and_only_the_first_prints() {
    let folder = with_shares();
    let weights = folder.hash(&format!("train {ROWS} {RUN} --steps 4 --clear"));
    for (workers, cores) in [(1, 2), (2, 8), (3, 1)] {
        let run = format!("rows.p#.share {RUN} --steps 4 --link lan --cores {cores} -o m# --json");
        let results = jobs(&folder, [workers; 2], &run).map(|mut job| job.succeeds());
        assert_eq!(folder.hash("reveal m1 m2"), weights);
        assert_eq!(results[0].matches("train_seconds").count(), 1);
        let rows = "--input 8x8x3 --signed --classes 3 --rows 30";
        let hardware = format!("--workers {workers} --cores {cores}");
        let run = RUN.replace("b=3", "1=3");
        let estimate =
            folder.json(&format!("estimate {rows} {run} --steps 4 --link lan {hardware}"));
        assert_eq!(last_json(&results[0])["bytes"], estimate["bytes"], "with {workers}");
    }
}

#[test]
#[ignore = "needs MPI"]
fn workers_train_on_their_own_rows_and_test_them() {
    let folder = with_owners();
    let run = format!("{RUN} --steps 4 --test-every 2 --holdout 0.2");
    let own = "x#.npy --labels y#.csv --schema s.toml --reveal-to both --min-rows 1 --json";
    let results = jobs(&folder, [3; 2], &format!("{own} {run}")).map(|mut job| job.succeeds());
    let clear = folder.json(&format!("train {ROWS} --schema s.toml {run} --no-stratify --clear"));
    for key in ["weights_sha256", "accuracy"] {
        assert_eq!(last_json(&results[1])[key], clear[key]);
    }
}

#[test]
#[ignore = "needs MPI"]
fn a_killed_worker_ends_both_jobs_and_fewer_workers_resume() {
    let folder = with_shares();
    let run = format!(
        "rows.p#.share {RUN} --steps 60 --link lan --checkpoint c# --checkpoint-every 0 -o m# --json"
    );
    let mut both = jobs(&folder, [3; 2], &run);
    wait_until("a checkpoint", || folder.path("c1/step-3.checkpoint").exists());
    let victim = folder.text("pid.2.1");
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -KILL {victim}")])
            .status()
            .unwrap()
            .success()
    );
    both.iter_mut().for_each(|job| assert_ne!(job.code(), Some(0)));
    assert!(both[0].messages().contains("the peer"), "{}", both[0].messages());

    let results = jobs(&folder, [2; 2], &run).map(|mut job| job.succeeds());
    assert!((2..60).contains(&last_json(&results[0])["resumed_steps"].as_u64().unwrap()));
    let clear = folder.hash(&format!("train {ROWS} {RUN} --steps 60 --clear"));
    assert_eq!(folder.hash("reveal m1 m2"), clear);
}

#[test]
#[ignore = "needs MPI"]
fn every_worker_is_told_why_a_run_cannot_start() {
    let folder = with_shares();
    let run = format!("rows.p#.share {RUN} --steps 2");
    for (mut job, workers) in jobs(&folder, [3, 2], &run).into_iter().zip([3, 2]) {
        assert_every_worker_fails(&mut job, workers, "party 1 has 3, and party 2 has 2");
    }

    let mut alone = job(&folder, 1, 2, free_ports(), "rows.p#.share --net 4FC --optimizer sgd");
    assert_every_worker_fails(&mut alone, 2, "sgd cannot be split among 2 workers");

    let port = free_ports();
    let _taken = TcpListener::bind(("127.0.0.1", port + 2)).unwrap();
    let cause = format!("cannot listen on 127.0.0.1:{}", port + 2);
    assert_every_worker_fails(&mut job(&folder, 1, 3, port, &run), 3, &cause);
}
