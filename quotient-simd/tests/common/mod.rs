use bytemuck::cast_slice_mut;
use quotient_core::kernels::Kernels;
use quotient_core::testing::Dice;
use quotient_simd::Backend;

/// Taken from the library, so that the tests need not compile them again.
pub(crate) fn portable() -> &'static dyn Kernels {
    Backend::named("portable").unwrap().kernels()
}

/// What `work` gives with the portable kernels, once every back end has given the same.
#[track_caller]
pub(crate) fn agreed<T: PartialEq>(work: impl Fn(&dyn Kernels) -> T) -> T {
    let portable = work(portable());
    for backend in Backend::available() {
        assert!(work(backend.kernels()) == portable, "{} differs", backend.name());
    }
    portable
}

pub(crate) fn random<T: bytemuck::Pod>(dice: &mut Dice, len: usize) -> Vec<T> {
    let mut items = vec![T::zeroed(); len];
    cast_slice_mut::<_, u8>(&mut items).fill_with(|| dice.word() as u8);
    items
}
