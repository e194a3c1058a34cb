//! Boolean circuits, in Bristol Fashion.

use crate::base::machine::secret_seed;
use crate::files::{self, FileKind};
use crate::{Classify, Context, Control, ErrorKind, ProtocolOptions, Result, text};
use encoding_rs_io::DecodeReaderBytes;
use quotient_core::Role;
use quotient_core::circuit::{Adders, Bristol, Planes, catalogue};
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::io::Read;
use std::path::Path;

/// A circuit is held in memory, at several times the size of its text.
const MAX_FILE_BYTES: u64 = 1 << 28;

/// One of Quotient's own circuits, at a typical size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CircuitEntry {
    /// Its name.
    pub name: &'static str,
    /// What it computes.
    pub about: &'static str,
    /// Its gates, which display as Bristol Fashion.
    pub bristol: Bristol,
}

/// Lists Quotient's circuits, built with this kind of `adders`.
pub fn list_circuits(adders: Adders) -> Vec<CircuitEntry> {
    let entry = |(name, about, bristol)| CircuitEntry { name, about, bristol };
    catalogue(adders).into_iter().map(entry).collect()
}

/// Returns the circuit that has this `name` in [`list_circuits`], and writes it to `output` if that
/// is given.
pub fn export_circuit(name: &str, adders: Adders, output: Option<&Path>) -> Result<Bristol> {
    let mut ours = list_circuits(adders);
    let index = ours.iter().position(|entry| entry.name == name).ok_or_else(|| {
        let names = text::some_of(ours.iter().map(|entry| entry.name));
        error!(Usage, "there is no circuit {name:?}: choose from {names}")
    })?;
    let bristol = ours.swap_remove(index).bristol;
    if let Some(output) = output {
        files::check_writable(output, FileKind::Other, [])?;
        files::write(output, FileKind::Other, bristol.to_string().as_bytes())?;
    }
    Ok(bristol)
}

/// Reads a circuit's file.
pub fn read_circuit(path: impl AsRef<Path>) -> Result<Bristol> {
    let path = path.as_ref();
    read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// Evaluates a circuit on secret-shared inputs, with both parties in this process.
///
/// Each input and each output is a hexadecimal number, whose lowest bit is on the first wire.
pub fn evaluate_circuit(
    bristol: &Bristol,
    values: &[impl AsRef<str>],
    protocol: &ProtocolOptions,
    control: &Control,
) -> Result<Vec<String>> {
    let choices = protocol.checked()?;
    let bits = input_bits(bristol, values)?;
    let mut random = ChaCha20Rng::from_seed(secret_seed()?);
    let masks = Planes::from_fn(1, bits.len(), |_, _| random.next_u32() & 1 == 1);
    let masked = Planes::from_fn(1, bits.len(), |_, wire| bits[wire] ^ masks.get(0, wire));
    let mut plan = choices.plan();
    plan.session_ots = Some(bristol.circuit.ands() as u64);
    let [first, second] =
        crate::peer::loopback::as_both_parties(control, plan, choices.link(), |party, _| {
            let share = if party.role() == Role::First { &masks } else { &masked };
            Ok(party.run_circuit(&bristol.circuit, share)?)
        })?;
    let mut bits =
        (0..bristol.circuit.outputs()).map(|wire| first.get(0, wire) ^ second.get(0, wire));
    let output = |&width: &usize| hex_of(&bits.by_ref().take(width).collect::<Vec<_>>());
    Ok(bristol.outputs.iter().map(output).collect())
}

fn input_bits(bristol: &Bristol, values: &[impl AsRef<str>]) -> Result<Vec<bool>> {
    let Bristol { circuit, inputs, outputs } = bristol;
    let wires = |widths: &[usize]| widths.iter().copied().fold(0, usize::saturating_add);
    ensure!(
        wires(inputs) == circuit.inputs() && wires(outputs) == circuit.outputs(),
        Input,
        "the widths of the circuit's values do not add up to its wires"
    );
    ensure!(
        values.len() == inputs.len(),
        Usage,
        "the circuit takes {}, not {}",
        text::count(inputs.len(), "value"),
        values.len()
    );
    let bits = values.iter().zip(inputs).map(|(value, &width)| bits_of(value.as_ref(), width));
    Ok(bits.collect::<Result<Vec<_>>>()?.concat())
}

fn read(path: &Path) -> Result<Bristol> {
    // PowerShell's `>` writes UTF-16, which the decoder knows by its mark.
    let mut bytes = Vec::new();
    let decoded = DecodeReaderBytes::new(std::fs::File::open(path)?);
    let len = decoded.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64;
    ensure!(len <= MAX_FILE_BYTES, Input, "it is larger than {}", text::bytes(MAX_FILE_BYTES));
    Bristol::parse(&String::from_utf8_lossy(&bytes)).or_kind(ErrorKind::Input)
}

/// The `width` bits of a hexadecimal number, lowest first.
fn bits_of(value: &str, width: usize) -> Result<Vec<bool>> {
    let refuse = |why: String| error!(Usage, "{:?} {why}", text::short(value));
    let digits = value.strip_prefix("0x").or(value.strip_prefix("0X")).unwrap_or(value);
    let digits: Option<Vec<u32>> = digits.chars().rev().map(|digit| digit.to_digit(16)).collect();
    let digits = digits.filter(|digits| !digits.is_empty());
    let digits = digits.ok_or_else(|| refuse("is not a hexadecimal number".into()))?;
    let mut bits: Vec<bool> =
        digits.iter().flat_map(|digit| [1, 2, 4, 8].map(|bit| digit & bit != 0)).collect();
    if bits.iter().skip(width).any(|&bit| bit) {
        return Err(refuse(format!("does not fit an input of {}", text::count(width, "bit"))));
    }
    bits.resize(width, false);
    Ok(bits)
}

fn hex_of(bits: &[bool]) -> String {
    let digit = |bits: &[bool]| bits.iter().rfold(0, |digit, &bit| digit << 1 | u32::from(bit));
    bits.chunks(4).rev().filter_map(|bits| char::from_digit(digit(bits), 16)).collect()
}
