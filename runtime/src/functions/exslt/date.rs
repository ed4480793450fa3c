//! EXSLT Dates and Times. An argument that is not in a fitting form gives NaN or the empty string, never an error.
//! Numbers are integers and decimals, so that they are written without an exponent.

use flong_atomic::{Atomic, Decimal, Duration, Str, days_in_month};
use flong_sef::AtomicType;

use super::moment::{DATE, DAY, MONTH, MONTHS, Moment, NANOS, TIME, WEEKDAYS, YEAR, duration_text, parse_duration};
use crate::functions::{Site, Supplied};
use crate::model::Sequence;

const NAN: Atomic = Atomic::Double(f64::NAN);

functions! {
    #[signature("date:date-time() as xs:string", ENVIRONMENT)]
    fn date_time(site: Site) -> String {
        Moment::now(site).text()
    }

    #[signature("date:date($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn date(site: Site, text: Supplied<Str>) -> String {
        given(site, text, DATE).map(|it| it.cut_to(DATE).text()).unwrap_or_default()
    }

    #[signature("date:time($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn time(site: Site, text: Supplied<Str>) -> String {
        given(site, text, TIME).map(|it| it.cut_to(TIME).text()).unwrap_or_default()
    }

    #[signature("date:year($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn year(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, YEAR), Moment::year)
    }

    #[signature("date:month-in-year($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn month_in_year(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, MONTH), Moment::month)
    }

    #[signature("date:week-in-year($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn week_in_year(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DATE), Moment::week_in_year)
    }

    #[signature("date:week-in-month($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn week_in_month(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DATE), Moment::week_in_month)
    }

    #[signature("date:day-in-year($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn day_in_year(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DATE), Moment::day_in_year)
    }

    #[signature("date:day-in-month($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn day_in_month(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DAY), Moment::day)
    }

    #[signature("date:day-of-week-in-month($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn day_of_week_in_month(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DATE), Moment::day_of_week_in_month)
    }

    /// From 1 for Sunday.
    #[signature("date:day-in-week($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn day_in_week(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, DATE), |it| (it.weekday() + 1) % 7 + 1)
    }

    #[signature("date:hour-in-day($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn hour_in_day(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, TIME), |it| it.value.time().0.into())
    }

    #[signature("date:minute-in-hour($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn minute_in_hour(site: Site, text: Supplied<Str>) -> Atomic {
        component(given(site, text, TIME), |it| it.value.time().1.into())
    }

    #[signature("date:second-in-minute($date-time as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn second_in_minute(site: Site, text: Supplied<Str>) -> Atomic {
        // The text may have more digits than a time keeps.
        let written = text.0.as_deref().and_then(|text| text.trim().split(':').nth(2)?.split(['Z', '+', '-']).next());
        let written = written.and_then(Decimal::parse);
        given(site, text, TIME).map_or(NAN, |it| Atomic::Decimal(written.unwrap_or(it.value.seconds_in_minute())))
    }

    #[signature("date:leap-year($date-time as xs:string? := absent) as xs:anyAtomicType", ENVIRONMENT)]
    fn leap_year(site: Site, text: Supplied<Str>) -> Atomic {
        given(site, text, YEAR).map_or(NAN, |it| Atomic::Boolean(days_in_month(it.value.date().0, 2) == 29))
    }

    #[signature("date:month-name($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn month_name(site: Site, text: Supplied<Str>) -> &'static str {
        given(site, text, MONTH).map_or("", |it| MONTHS[it.month() as usize - 1])
    }

    #[signature("date:month-abbreviation($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn month_abbreviation(site: Site, text: Supplied<Str>) -> &'static str {
        month_name(site, text).get(..3).unwrap_or_default()
    }

    #[signature("date:day-name($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn day_name(site: Site, text: Supplied<Str>) -> &'static str {
        given(site, text, DATE).map_or("", |it| WEEKDAYS[it.weekday() as usize])
    }

    #[signature("date:day-abbreviation($date-time as xs:string? := absent) as xs:string", ENVIRONMENT)]
    fn day_abbreviation(site: Site, text: Supplied<Str>) -> &'static str {
        day_name(site, text).get(..3).unwrap_or_default()
    }

    /// The length of a duration without months, or the time since 1970 began in UTC.
    #[signature("date:seconds($value as xs:string? := absent) as xs:numeric", ENVIRONMENT)]
    fn seconds(site: Site, text: Supplied<Str>) -> Atomic {
        let nanos = match text.0.as_deref().and_then(parse_duration) {
            Some(duration) => (duration.months() == 0).then(|| duration.total_nanos()),
            None => given(site, text, YEAR).map(since_1970),
        };
        nanos.map_or(NAN, |nanos| Atomic::Decimal(Decimal::new(nanos, 9)))
    }

    #[signature("date:duration($seconds as xs:double := absent) as xs:string", ENVIRONMENT)]
    fn duration(site: Site, seconds: Option<f64>) -> String {
        let nanos = match seconds {
            None => since_1970(Moment::now(site)),
            Some(seconds) if seconds.abs() < 1e19 => seconds as i128 * NANOS + (seconds.fract() * 1e9).round() as i128,
            Some(_) => return String::new(),
        };
        duration_text(Duration::new(0, nanos).ok())
    }

    #[signature("date:add($date-time as xs:string?, $duration as xs:string?) as xs:string", PURE)]
    fn add(start: Str, duration: Str) -> String {
        later(&start, &duration).map(Moment::text).unwrap_or_default()
    }

    #[signature("date:add-duration($first as xs:string?, $second as xs:string?) as xs:string", PURE)]
    fn add_duration(first: Str, second: Str) -> String {
        duration_text(parse_duration(&first).and_then(|first| longer(first, &second)))
    }

    #[signature("date:sum($nodes as item()*) as xs:string", PURE)]
    fn sum(items: Sequence) -> String {
        let total = items.iter().try_fold(Duration::default(), |total, item| longer(total, &item.string().ok()?));
        duration_text(total.filter(|_| !items.is_empty()))
    }

    /// Both are first cut to the components that they share. Without days, the result is in months.
    #[signature("date:difference($start as xs:string?, $end as xs:string?) as xs:string", PURE)]
    fn difference(start: Str, end: Str) -> String {
        duration_text(between(&start, &end))
    }
}

/// The argument, which is the present if it is left out, provided that it has these components.
fn given(site: Site, text: Supplied<Str>, parts: u8) -> Option<Moment> {
    text.0.map_or_else(|| Some(Moment::now(site)), |text| Moment::parse(&text))?.having(parts)
}

fn component(moment: Option<Moment>, read: fn(Moment) -> i64) -> Atomic {
    moment.map_or(NAN, |moment| Atomic::integer(read(moment)))
}

/// In nanoseconds. A value without a time zone is in UTC.
fn since_1970(moment: Moment) -> i128 {
    let (seconds, nanos) = moment.value.instant(0);
    i128::from(seconds) * NANOS + i128::from(nanos)
}

/// The sum has the components of the start, and as many more as it needs.
fn later(start: &str, duration: &str) -> Option<Moment> {
    let start = Moment::parse(start)?.having(YEAR)?;
    let value = start.value.plus(parse_duration(duration)?, AtomicType::DateTime).ok()?;
    let sum = Moment { value, parts: DATE | TIME };
    let mut cuts = [YEAR, YEAR | MONTH, DATE].into_iter().map(|parts| sum.cut_to(parts | start.parts));
    let sum = cuts.find(|cut| cut.value == value).unwrap_or(sum);
    // A time without a zone is in UTC throughout this module, and libxslt's sums say so.
    let zone = value.timezone().or((sum.parts & TIME != 0).then_some(0));
    Some(Moment { value: value.adjust(zone), ..sum })
}

/// `None` too if the months and the seconds of the sum differ in sign.
fn longer(first: Duration, second: &str) -> Option<Duration> {
    let second = parse_duration(second)?;
    let months = i128::from(first.months()) + i128::from(second.months());
    let nanos = first.total_nanos() + second.total_nanos();
    Duration::new(months, nanos).ok().filter(|_| months.signum() * nanos.signum() >= 0)
}

fn between(start: &str, end: &str) -> Option<Duration> {
    let (start, end) = (Moment::parse(start)?.having(YEAR)?, Moment::parse(end)?.having(YEAR)?);
    let [start, end] = [start, end].map(|moment| moment.cut_to(start.parts & end.parts));
    if start.parts & DAY != 0 {
        return Duration::new(0, since_1970(end) - since_1970(start)).ok();
    }
    let months = |moment: Moment| i128::from(moment.value.date().0 * 12 + moment.month());
    Duration::new(months(end) - months(start), 0).ok()
}
