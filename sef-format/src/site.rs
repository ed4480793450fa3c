//! Tells one place in linked code from every other.

/// A number that the runtime gives to a node of the tree when it links the code, and under which it remembers things
/// about that node. No number is given twice, even after its code has been freed. It is not saved or compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct SiteNumber(pub u64);

impl PartialEq for SiteNumber {
    fn eq(&self, _: &SiteNumber) -> bool {
        true
    }
}
