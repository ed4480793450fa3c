//! What an output method knows about each element name, worked out when it first meets the name.

use flong_sef::QName;

pub(super) struct Names<Facts> {
    /// For each name code, one more than its index in `known`.
    index: Vec<u32>,
    /// Holding a name keeps its code reserved.
    known: Vec<(QName, Facts)>,
}

impl<Facts> Names<Facts> {
    pub fn new() -> Names<Facts> {
        Names { index: Vec::new(), known: Vec::new() }
    }

    /// The name's number, for [`get`](Self::get).
    #[inline]
    pub fn number(&mut self, name: &QName, learn: impl FnOnce() -> Facts) -> u32 {
        match self.index.get(name.code() as usize) {
            Some(&index @ 1..) => index - 1,
            _ => self.add(name, learn),
        }
    }

    #[inline]
    pub fn get(&self, number: u32) -> &(QName, Facts) {
        &self.known[number as usize]
    }

    #[cold]
    fn add(&mut self, name: &QName, learn: impl FnOnce() -> Facts) -> u32 {
        self.known.push((name.clone(), learn()));
        let code = name.code() as usize;
        self.index.resize(self.index.len().max(code + 1), 0);
        self.index[code] = self.known.len() as u32;
        self.known.len() as u32 - 1
    }
}
