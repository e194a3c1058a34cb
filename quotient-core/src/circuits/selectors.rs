//! Which input of each AND gate chooses in its OT. Gates with one selector share the OT, so the
//! fewest OTs are a smallest vertex cover of the graph whose edges are the gates.

use alloc::collections::BTreeSet;
use alloc::{vec, vec::Vec};

/// For each of `wires` wires, whether it is a selector. Every gate has at least one.
pub(super) fn cover(wires: usize, gates: impl Iterator<Item = [usize; 2]>) -> Vec<bool> {
    let mut neighbours = vec![Vec::new(); wires];
    for [a, b] in gates {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut uncovered: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    let mut by_count: BTreeSet<_> =
        uncovered.iter().copied().zip(0..).filter(|&(count, _)| count > 0).collect();
    let mut is_selector = vec![false; wires];
    while let (Some(&(fewest, rarest)), Some(&(_, commonest))) = (by_count.first(), by_count.last())
    {
        // A wire with one gate left is never a better choice than that gate's other input.
        let partner =
            (fewest == 1).then(|| neighbours[rarest].iter().find(|&&wire| !is_selector[wire]));
        let chosen = partner.flatten().copied().unwrap_or(commonest);
        is_selector[chosen] = true;
        by_count.remove(&(uncovered[chosen], chosen));
        for &wire in neighbours[chosen].iter().filter(|&&wire| !is_selector[wire]) {
            by_count.remove(&(uncovered[wire], wire));
            uncovered[wire] -= 1;
            if uncovered[wire] > 0 {
                by_count.insert((uncovered[wire], wire));
            }
        }
    }
    is_selector
}
