//! `--profile`: counts and times every probe, and sums the figures by component and by source line.

mod page;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flong_runtime::probe::{Observer, Probes, Role, Site};
use flong_runtime::sef::Stylesheet;
use flong_runtime::{Host, Item, QName};

pub(crate) struct Profiler {
    probes: Arc<Probes>,
    /// By probe.
    counters: RefCell<Vec<Counter>>,
    open: RefCell<Vec<Visit>>,
}

#[derive(Clone, Copy, Default)]
struct Counter {
    calls: u64,
    /// The time in this probe and in no probe within it.
    own: Duration,
    /// The time in this probe, with that of recursive visits counted once.
    total: Duration,
    open_visits: u32,
}

struct Visit {
    probe: usize,
    start: Instant,
    in_others: Duration,
}

/// The figures of a template, a function or a global variable. Its own time includes that of its lines.
struct Component {
    site: Site,
    counter: Counter,
}

/// The figures of each line, by module and line number.
type Lines = BTreeMap<(String, u32), Counter>;

impl Profiler {
    pub fn new(probes: Arc<Probes>) -> Profiler {
        Profiler { probes, counters: RefCell::default(), open: RefCell::default() }
    }

    /// The report, as a page that needs no other file. `host` supplies the text of the lines.
    pub fn page(&self, sheet: &Stylesheet, host: &dyn Host) -> String {
        let (mut components, mut lines) = (BTreeMap::<usize, Component>::new(), Lines::new());
        for (probe, &counter) in self.counters.borrow().iter().enumerate().filter(|(_, it)| it.calls > 0) {
            let Some(site) = self.probes.site(probe) else { continue };
            if let Some(place) = &site.place {
                let line = lines.entry((place.uri.clone(), place.line)).or_default();
                line.calls += counter.calls;
                line.own += counter.own;
            }
            if site.role != Role::Line {
                components.insert(probe, Component { site, counter });
            } else if let Some(component) = components.get_mut(&site.component) {
                component.counter.own += counter.own;
            }
        }
        page::write(sheet, components.into_values().collect(), lines, host)
    }
}

impl Observer for Profiler {
    fn enter(&self, probe: usize, _: Option<&Item>, _: Option<&QName>) {
        let mut counters = self.counters.borrow_mut();
        if counters.len() <= probe {
            counters.resize(probe + 1, Counter::default());
        }
        counters[probe].calls += 1;
        counters[probe].open_visits += 1;
        self.open.borrow_mut().push(Visit { probe, start: Instant::now(), in_others: Duration::ZERO });
    }

    fn leave(&self) {
        let mut open = self.open.borrow_mut();
        let Some(visit) = open.pop() else { return };
        let (elapsed, counter) = (visit.start.elapsed(), &mut self.counters.borrow_mut()[visit.probe]);
        counter.own += elapsed.saturating_sub(visit.in_others);
        counter.open_visits -= 1;
        if counter.open_visits == 0 {
            counter.total += elapsed;
        }
        if let Some(caller) = open.last_mut() {
            caller.in_others += elapsed;
        }
    }
}
