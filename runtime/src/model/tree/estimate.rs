//! Guesses how large a tree will be from samples of its source, so that its arrays neither grow nor go to waste.

const SAMPLES: usize = 61;
const SAMPLE_BYTES: usize = 384;

/// A shorter source is not worth sampling: its arrays are cheap to copy down to size.
const SHORTEST_SAMPLED: usize = 256 * 1024;

/// How many records, bytes of text and bytes of attribute values to make room for.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Estimate {
    pub records: usize,
    pub text: usize,
    pub values: usize,
}

impl Estimate {
    pub fn of(source: &[u8]) -> Estimate {
        if source.len() < SHORTEST_SAMPLED {
            return Estimate { records: source.len() / 8, text: source.len(), values: 0 };
        }
        let (mut seen, stride) = (Estimate::default(), source.len() / SAMPLES);
        source.chunks_exact(stride).for_each(|part| seen.add(&part[..SAMPLE_BYTES]));
        // An eighth more covers most errors of sampling.
        let scale = |count: usize| (count as f64 * stride as f64 / SAMPLE_BYTES as f64 * 1.125) as usize;
        Estimate { records: scale(seen.records), text: scale(seen.text), values: scale(seen.values) }
    }

    /// Reads tags roughly: it is only a guess.
    fn add(&mut self, sample: &[u8]) {
        let mut in_tag = sample.iter().find(|byte| matches!(byte, b'<' | b'>')) == Some(&b'>');
        let (mut in_value, mut last) = (false, 0);
        for &byte in sample {
            match byte {
                b'<' => (in_tag, in_value) = (true, false),
                b'>' => in_tag = false,
                _ if !in_tag => (self.text, self.records) = (self.text + 1, self.records + usize::from(last == b'>')),
                b'"' | b'\'' => {
                    in_value = last == b'=';
                    self.records += usize::from(in_value);
                }
                _ if in_value => self.values += 1,
                _ => self.records += usize::from(last == b'<' && byte != b'/'),
            }
            last = byte;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guess_is_a_little_above_the_truth() {
        let guess = Estimate::of("<row id='12345'>some text</row>\n".repeat(20_000).as_bytes());
        for (guessed, actual) in [(guess.records, 80_000), (guess.text, 200_000), (guess.values, 100_000)] {
            assert!((actual..actual * 5 / 4).contains(&guessed), "{guessed} for {actual}");
        }
    }
}
