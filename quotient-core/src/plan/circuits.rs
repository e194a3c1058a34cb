//! Which circuit to run, and on which back end.
//!
//! An adder is a ripple-carry adder, several such blocks side by side, or a prefix tree of blocks. Its gates
//! are arranged to have inputs in common, and a vertex cover picks the inputs by which the OTs choose. A
//! shallower adder therefore costs few more OTs.
//!
//! The plan chooses each circuit's back end, its adders and whether it has chains. Circuits that run side by
//! side are planned together, since the deepest sets their rounds. The plan counts a byte at twice its time
//! on the link, or at three times on a slow link, where traffic is usually billed.

use super::costs::{Cost, Load};
use super::{Circuits, Planner};
use crate::circuits::{Adders, Chains, Circuit, Source, Style, exponent_circuit};
use crate::formula::Formula;
use crate::session::Urgency;
use alloc::{sync::Arc, vec::Vec};

/// What a circuit is to compute.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    Formula(Formula, Vec<Source>),
    /// Boolean shares from additive ones of this width.
    Adder(Source, usize),
    /// The highest of this many planes that is not zero.
    Exponent(usize),
}

impl Purpose {
    fn circuit(&self, style: Style) -> Circuit {
        match self {
            Self::Formula(formula, sources) => formula.compile(sources, style),
            Self::Adder(source, width) => Circuit::adder_of(*source, *width, style),
            #[cfg(not(fuzzing))]
            Self::Exponent(planes) => exponent_circuit(*planes),
            // Building these few circuits anew would take a quarter of a fuzzer's tiny sessions.
            #[cfg(fuzzing)]
            Self::Exponent(planes) => {
                static BUILT: [spin::Mutex<Option<Circuit>>; 65] =
                    [const { spin::Mutex::new(None) }; 65];
                BUILT[*planes].lock().get_or_insert_with(|| exponent_circuit(*planes)).clone()
            }
        }
    }

    /// The styles that its circuit can be built in. The first has the fewest AND gates, so garbling
    /// needs no other.
    fn styles(&self) -> impl Iterator<Item = Style> + use<> {
        let has_summands = match self {
            Self::Formula(_, sources) => sources.iter().any(|&source| source != Source::Bits),
            _ => true,
        };
        let whole = [Chains::None, Chains::Long]
            .into_iter()
            .flat_map(|chains| Adders::ALL.iter().map(move |&adders| Style { adders, chains }));
        let short =
            [(Adders::Ripple, 14), (Adders::Blocks, 14), (Adders::Blocks, 9), (Adders::Blocks, 6)]
                .map(|(adders, most)| Style { adders, chains: Chains::Short(most) });
        let all = whole.chain(short.into_iter().filter(move |_| has_summands));
        all.take(if matches!(self, Self::Exponent(_)) { 1 } else { usize::MAX })
    }
}

/// How one circuit is done.
#[derive(Clone)]
pub(crate) struct CircuitMethod {
    pub(crate) backend: Circuits,
    pub(crate) circuit: Arc<Circuit>,
    cost: Cost,
}

impl Planner {
    /// Every way to run the circuit for `purpose`, of its first `styles` styles.
    fn methods(&self, purpose: &Purpose, lanes: usize, styles: usize) -> Vec<CircuitMethod> {
        let mut cache = self.circuits.borrow_mut();
        let built = cache.entry(purpose.clone()).or_default();
        let missing = purpose.styles().take(styles).skip(built.len());
        built.extend(missing.map(|style| Arc::new(purpose.circuit(style))));
        let methods = self.backends().flat_map(|backend| {
            let usable = built.iter().take(if backend == Circuits::Garbled { 1 } else { styles });
            usable.map(move |circuit| CircuitMethod {
                backend,
                circuit: circuit.clone(),
                cost: self.plan.circuit_cost(backend, Load { circuit, lanes }),
            })
        });
        methods.collect()
    }

    /// Garbling, if the plan names it, or if it costs less than the fewest rounds that GMW could
    /// take. The other styles then need not be built, which would take longer than running a short
    /// session's circuits.
    fn clear_winner(
        &self,
        purpose: &Purpose,
        lanes: usize,
        urgency: Urgency,
    ) -> Option<CircuitMethod> {
        let mut methods = self.methods(purpose, lanes, 1).into_iter();
        let garbled = methods.find(|method| method.backend == Circuits::Garbled)?;
        let fewest_rounds = garbled.circuit.depth().max(1).ilog2().into();
        let [own, rival] = [garbled.cost, Cost { rounds: fewest_rounds, ..Cost::default() }]
            .map(|cost| self.plan.nanos_at(urgency, cost));
        (own <= rival || self.plan.circuits.is_some()).then_some(garbled)
    }

    /// The cheapest methods for circuits that run side by side, each on its number of lanes.
    pub(crate) fn circuits(
        &self,
        work: &[(Purpose, usize)],
        urgency: Urgency,
    ) -> Vec<CircuitMethod> {
        let winners =
            work.iter().map(|(purpose, lanes)| self.clear_winner(purpose, *lanes, urgency));
        if let Some(winners) = winners.collect() {
            return winners;
        }
        let choices = work.iter().map(|(purpose, lanes)| self.methods(purpose, *lanes, usize::MAX));
        let choices = Vec::from_iter(choices);
        let nanos = |cost: Cost| self.plan.nanos_at(urgency, cost);
        // The deepest circuit sets the rounds of all. So try each number of rounds, and give each
        // circuit its cheapest method within that number.
        let within = |rounds: u64| {
            let cheapest = choices.iter().map(|methods| {
                let fitting = methods.iter().filter(|method| method.cost.rounds <= rounds);
                fitting.min_by_key(|method| nanos(Cost { rounds: 0, ..method.cost })).cloned()
            });
            let methods = cheapest.collect::<Option<Vec<_>>>()?;
            let total = methods.iter().fold(Cost::default(), |total, method| total + method.cost);
            Some((nanos(Cost { rounds, ..total }), methods))
        };
        let ways = choices.iter().flatten().filter_map(|method| within(method.cost.rounds));
        ways.min_by_key(|&(nanos, _)| nanos).map_or(Vec::new(), |(_, methods)| methods)
    }

    /// The cheaper back end for a circuit that the caller has built.
    pub(crate) fn backend(&self, circuit: &Circuit, lanes: usize) -> Circuits {
        let cost = |backend| self.plan.circuit_cost(backend, Load { circuit, lanes });
        let cheapest = self.backends().min_by_key(|&backend| self.plan.nanos(cost(backend)));
        cheapest.expect("some back end is allowed")
    }

    fn backends(&self) -> impl Iterator<Item = Circuits> {
        let is_allowed =
            |backend: &Circuits| self.plan.circuits.is_none_or(|only| only == *backend);
        [Circuits::Gmw, Circuits::Garbled].into_iter().filter(is_allowed)
    }
}
