//! The limits that a host may adjust, and the checks against those of them that are in force on this thread.
//!
//! Strings and sequences are built in many places that know nothing of a transformation, so their limits belong to
//! the thread for as long as one runs.

use std::cell::Cell;
use std::time::Duration;

use crate::{Error, Result, Str, err};

/// What a transformation or a compilation may use. Past a limit comes an error that names it.
///
/// ```
/// let mut limits = flong_atomic::Limits::default();
/// limits.timeout = Some(std::time::Duration::from_secs(5));
/// limits.set("call-depth", 1000)?;
/// assert_eq!(limits.call_depth, 1000);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How many bytes entities and default attributes may add to a document, beyond ten times its size.
    pub entity_expansion: usize,
    /// How deeply entities may nest.
    pub entity_depth: usize,
    /// How deeply the elements of a parsed document may nest.
    pub element_depth: usize,
    /// How deeply an XPath expression may nest. It can only be lowered.
    pub expression_depth: usize,
    /// How deeply templates and functions may call each other.
    pub call_depth: usize,
    /// Whether tail calls count towards `call_depth`, so that no recursion is endless.
    pub counts_tail_calls: bool,
    /// The steps of one backtracking match, beyond 1,000 for each byte of its input.
    pub regex_steps: usize,
    /// The items of a sequence that is held in memory: at least 1,000, and at most 2³¹ − 1.
    pub sequence_length: usize,
    /// The bytes of a string that is built: at least 1,000, and at most 2³¹ − 1.
    pub string_length: usize,
    /// How long one invocation may run.
    pub timeout: Option<Duration>,
}

/// Nothing this short is checked.
const SHORT: usize = 1000;

const DEFAULT: Limits = Limits {
    entity_expansion: 64 << 20,
    entity_depth: 64,
    element_depth: 1_000_000,
    expression_depth: 2500,
    call_depth: 150_000,
    counts_tail_calls: false,
    regex_steps: 200_000_000,
    sequence_length: 100_000_000,
    string_length: 1 << 30,
    timeout: None,
};

thread_local!(static IN_FORCE: Cell<Limits> = const { Cell::new(DEFAULT) });

impl Default for Limits {
    fn default() -> Limits {
        DEFAULT
    }
}

impl Limits {
    /// Sets a limit by the name that errors and the command line have for it, such as `call-depth`. A failure says
    /// what is allowed.
    pub fn set(&mut self, name: &str, value: usize) -> Result<(), String> {
        let (any, size) = (1..=usize::MAX, SHORT..=Str::MAX_LEN);
        let mut all = [
            ("entity-expansion", &mut self.entity_expansion, 0..=usize::MAX),
            ("entity-depth", &mut self.entity_depth, 1..=1000),
            ("element-depth", &mut self.element_depth, any.clone()),
            ("expression-depth", &mut self.expression_depth, 1..=DEFAULT.expression_depth),
            ("call-depth", &mut self.call_depth, 1..=u32::MAX as usize),
            ("regex-steps", &mut self.regex_steps, any),
            ("sequence-length", &mut self.sequence_length, size.clone()),
            ("string-length", &mut self.string_length, size),
        ];
        match all.iter_mut().find(|limit| limit.0 == name) {
            Some((_, limit, range)) if range.contains(&value) => **limit = value,
            Some((_, _, range)) if value < *range.start() => {
                return Err(format!("{name} is at least {}", range.start()));
            }
            Some((_, _, range)) => return Err(format!("{name} is at most {}", range.end())),
            None => return Err(format!("there is no limit {name:?}, only {}", all.map(|it| it.0).join(", "))),
        }
        Ok(())
    }
}

/// Keeps limits in force on this thread until it is dropped.
pub struct Enforced(Limits);

/// Puts limits in force, each brought into its allowed range.
pub fn enforce(mut limits: Limits) -> Enforced {
    limits.expression_depth = limits.expression_depth.min(DEFAULT.expression_depth);
    limits.sequence_length = limits.sequence_length.clamp(SHORT, Str::MAX_LEN);
    limits.string_length = limits.string_length.clamp(SHORT, Str::MAX_LEN);
    Enforced(IN_FORCE.replace(limits))
}

impl Drop for Enforced {
    fn drop(&mut self) {
        IN_FORCE.set(self.0);
    }
}

/// The limits of this thread.
#[inline]
pub fn in_force() -> Limits {
    IN_FORCE.get()
}

/// Refuses a string that is growing too long.
#[inline]
pub fn check_string(bytes: usize) -> Result<()> {
    if bytes > SHORT && bytes > in_force().string_length {
        return Err(too_long("string", in_force().string_length, "bytes"));
    }
    Ok(())
}

/// Appends, within the limit on the length of a string.
#[inline]
pub fn append(buffer: &mut String, text: &str) -> Result<()> {
    check_string(buffer.len() + text.len())?;
    buffer.push_str(text);
    Ok(())
}

/// Refuses a sequence that is growing too long.
#[inline]
pub fn check_sequence(items: usize) -> Result<()> {
    if items > SHORT && items > in_force().sequence_length {
        return Err(too_long("sequence", in_force().sequence_length, "items"));
    }
    Ok(())
}

#[cold]
fn too_long(what: &str, limit: usize, unit: &str) -> Error {
    err!(XPDY0130, "a {what} would have more than {limit} {unit}, which is the limit {what}-length")
}
