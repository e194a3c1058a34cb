//! The memory that a run needs, and whether this machine has it.

use super::Count;
use super::count::{blank_rows, blank_trainer, resident};
use crate::files::Structure;
use crate::settings::protocol::plan_for_query;
use crate::settings::settled::Settings;
use crate::{Result, text};
use quotient_core::{Clear, Compute, Footprint, Network, Plan, Role};

/// No run needs this many bytes for a weight, or for a value of a batch at a layer.
const MOST_BYTES_A_NUMBER: u64 = 1000;

/// Who computes in this process.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Clear,
    OneParty(Role),
    BothParties,
}

fn in_the_clear(settings: &Settings) -> Result<u64> {
    let footprint = Footprint::default();
    let compute = Compute::dry(&footprint);
    let [rows, labels] = blank_rows(compute, &settings.network, settings.schedule.batch);
    blank_trainer(compute, settings).step(&mut Clear(compute), rows, &labels, 0)?;
    Ok(resident(footprint.peak()))
}

/// Far more memory than a batch of so many `rows` needs, but known at once.
fn most_for_batch(network: &Network, rows: u64) -> u64 {
    let values = rows * (network.widest() * network.linears().len()) as u64;
    (network.weights() as u64 + values).saturating_mul(MOST_BYTES_A_NUMBER)
}

/// The same for a batch of a query.
pub(crate) fn most_for_query(model: &Structure, rows: u64) -> u64 {
    match model {
        Structure::Network { network, .. } => most_for_batch(network, rows),
        // Only a few nodes' values and transformed weights are held at a time.
        Structure::Graph(graph, _) => {
            rows * graph.widest() as u64 * MOST_BYTES_A_NUMBER + graph.weights() as u64 * 32
        }
    }
}

/// Refuses a server's `model` if a batch of so many `rows` would take more than this client's memory.
pub(crate) fn check_query_fits(model: &Structure, plan: Plan, rows: u64) -> Result<()> {
    let available = available_memory().unwrap_or(u64::MAX);
    if most_for_query(model, rows) <= available {
        return Ok(());
    }
    let needed = Count::of_batch(model, plan_for_query(plan, model, rows), rows)?.memory;
    ensure!(
        needed <= available,
        Io,
        "a batch for the server's model needs about {} of memory, and {} is available",
        text::bytes(needed),
        text::bytes(available)
    );
    Ok(())
}

/// Refuses a run that would run out of memory.
pub(crate) fn check_fits(settings: &Settings, place: Place) -> Result<()> {
    let Some(available) = available_memory() else { return Ok(()) };
    // Most runs are far too small for a dry run to be worth its time.
    let parts = if matches!(place, Place::Clear) { 1 } else { settings.parts().0 as u64 };
    if most_for_batch(&settings.network, settings.schedule.batch) < available / parts {
        return Ok(());
    }
    let needed = match place {
        Place::Clear => in_the_clear(settings)?,
        Place::OneParty(_) => Count::of_training(settings)?.memory,
        Place::BothParties => 2 * Count::of_training(settings)?.memory,
    };
    ensure!(
        needed <= available,
        Io,
        "this run needs about {} of memory, and {} is available: use a smaller --net or --batch{}",
        text::bytes(needed),
        text::bytes(available),
        if parts > 1 { ", or plan for fewer --cores" } else { "" }
    );
    Ok(())
}

/// The memory that is still available: the least that the machine, the process's limits and its
/// control groups leave. It is `None` on any system but Linux.
pub(crate) fn available_memory() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let [machine, status, limits] =
        ["/proc/meminfo", "/proc/self/status", "/proc/self/limits"].map(read);
    let kilobytes = |text: &str, name: &str| Some(1024 * number_after(text, name)?);
    let free = kilobytes(&machine, "MemAvailable:")
        .map(|free| free + kilobytes(&machine, "SwapFree:").unwrap_or(0));
    // The allocator reserves addresses far ahead of their use, so only what is resident is taken.
    let in_use = kilobytes(&status, "RssAnon:").unwrap_or(0);
    let own_limits = ["Max address space", "Max data size"].map(|name| number_after(&limits, name));
    let group_limits = group_limit_files(&read("/proc/self/cgroup"))
        .into_iter()
        .map(|path| number_after(&read(&path), ""));
    let limits = own_limits.into_iter().chain(group_limits).flatten();
    limits.map(|limit| limit.saturating_sub(in_use)).chain(free).min()
}

/// The number that follows `name` at the start of a line. A limit that is not set is a word.
fn number_after(text: &str, name: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The files that may limit the memory of a process in these control `groups`, or their parents.
fn group_limit_files(groups: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let [_, controller, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (root, file) = match controller {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        let parents = std::path::Path::new(group).ancestors();
        files.extend(parents.map(|group| format!("{root}{}/{file}", group.display())));
    }
    files
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_read_from_every_control_group_above_the_process() {
        assert_eq!(
            group_limit_files("3:cpu:/other\n0::/a/b\n"),
            [
                "/sys/fs/cgroup/a/b/memory.max",
                "/sys/fs/cgroup/a/memory.max",
                "/sys/fs/cgroup//memory.max"
            ]
        );
        let limits = "Max data size  unlimited  unlimited\nMax address space  4096  unlimited\n";
        assert_eq!(number_after(limits, "Max address space"), Some(4096));
        assert_eq!(number_after(limits, "Max data size"), None);
    }
}
