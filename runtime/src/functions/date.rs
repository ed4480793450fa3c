//! Functions on dates, times and durations. F&O 3.1 §8.2 and §9.3 to §9.9.

use flong_atomic::{Atomic, DateTime, Duration, Result, Str, err};
use flong_sef::AtomicType;

use super::{FromItem, Site, Supplied};
use crate::model::Item;

functions! {
    #[signature("fn:dateTime($arg1 as xs:date?, $arg2 as xs:time?) as xs:dateTime?", PURE)]
    fn date_time(date: Option<DateTime>, time: Option<DateTime>) -> Result<Option<Atomic>> {
        let Some((date, time)) = date.zip(time) else { return Ok(None) };
        if date.timezone().zip(time.timezone()).is_some_and(|(first, second)| first != second) {
            let (date, time) = (Atomic::DateTime(date, AtomicType::Date), Atomic::DateTime(time, AtomicType::Time));
            return Err(err!(FORG0008, "{date} and {time} have different timezones"));
        }
        let both = DateTime::new(date.date(), time.second_of_day(), time.nanos(), date.timezone().or(time.timezone()))?;
        Ok(Some(Atomic::DateTime(both, AtomicType::DateTime)))
    }

    #[signature("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?", PURE.and(UNCOMMON))]
    fn parse_ietf_date(text: Option<Str>) -> Result<Option<Atomic>> {
        text.map(|text| Ok(Atomic::DateTime(DateTime::parse_ietf(&text)?, AtomicType::DateTime))).transpose()
    }

    #[signature("fn:years-from-duration($arg as xs:duration?) as xs:integer?", PURE)]
    fn years_from_duration(value: Option<Duration>) -> Option<i64> {
        Some(i64::from(value?.months() / 12))
    }

    #[signature("fn:months-from-duration($arg as xs:duration?) as xs:integer?", PURE)]
    fn months_from_duration(value: Option<Duration>) -> Option<i64> {
        Some(i64::from(value?.months() % 12))
    }

    #[signature("fn:days-from-duration($arg as xs:duration?) as xs:integer?", PURE)]
    fn days_from_duration(value: Option<Duration>) -> Option<i64> {
        Some(value?.seconds() / 86_400)
    }

    #[signature("fn:hours-from-duration($arg as xs:duration?) as xs:integer?", PURE)]
    fn hours_from_duration(value: Option<Duration>) -> Option<i64> {
        Some(value?.seconds() / 3600 % 24)
    }

    #[signature("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?", PURE)]
    fn minutes_from_duration(value: Option<Duration>) -> Option<i64> {
        Some(value?.seconds() / 60 % 60)
    }

    #[signature("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?", PURE)]
    fn seconds_from_duration(value: Option<Duration>) -> Option<Atomic> {
        Some(Atomic::Decimal(value?.seconds_in_minute()))
    }

    #[signature("fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?", PURE)]
    fn year_from_date_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().0)
    }

    #[signature("fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?", PURE)]
    fn month_from_date_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().1.into())
    }

    #[signature("fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?", PURE)]
    fn day_from_date_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().2.into())
    }

    #[signature("fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?", PURE)]
    fn hours_from_date_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.time().0.into())
    }

    #[signature("fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?", PURE)]
    fn minutes_from_date_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.time().1.into())
    }

    #[signature("fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?", PURE)]
    fn seconds_from_date_time(value: Option<DateTime>) -> Option<Atomic> {
        Some(Atomic::Decimal(value?.seconds_in_minute()))
    }

    #[signature("fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?", PURE)]
    fn timezone_from_date_time(value: Option<DateTime>) -> Option<Atomic> {
        value?.timezone().map(offset)
    }

    #[signature(
        "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, $timezone as xs:dayTimeDuration? := absent) \
         as xs:dateTime?",
        ENVIRONMENT
    )]
    fn adjust_date_time(site: Site, value: Option<DateTime>, to: Supplied<Option<Duration>>) -> Result<Option<Atomic>> {
        adjust(site, value, to, AtomicType::DateTime)
    }

    #[signature("fn:year-from-date($arg as xs:date?) as xs:integer?", PURE)]
    fn year_from_date(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().0)
    }

    #[signature("fn:month-from-date($arg as xs:date?) as xs:integer?", PURE)]
    fn month_from_date(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().1.into())
    }

    #[signature("fn:day-from-date($arg as xs:date?) as xs:integer?", PURE)]
    fn day_from_date(value: Option<DateTime>) -> Option<i64> {
        Some(value?.date().2.into())
    }

    #[signature("fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?", PURE)]
    fn timezone_from_date(value: Option<DateTime>) -> Option<Atomic> {
        value?.timezone().map(offset)
    }

    #[signature(
        "fn:adjust-date-to-timezone($arg as xs:date?, $timezone as xs:dayTimeDuration? := absent) as xs:date?",
        ENVIRONMENT
    )]
    fn adjust_date(site: Site, value: Option<DateTime>, to: Supplied<Option<Duration>>) -> Result<Option<Atomic>> {
        adjust(site, value, to, AtomicType::Date)
    }

    #[signature("fn:hours-from-time($arg as xs:time?) as xs:integer?", PURE)]
    fn hours_from_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.time().0.into())
    }

    #[signature("fn:minutes-from-time($arg as xs:time?) as xs:integer?", PURE)]
    fn minutes_from_time(value: Option<DateTime>) -> Option<i64> {
        Some(value?.time().1.into())
    }

    #[signature("fn:seconds-from-time($arg as xs:time?) as xs:decimal?", PURE)]
    fn seconds_from_time(value: Option<DateTime>) -> Option<Atomic> {
        Some(Atomic::Decimal(value?.seconds_in_minute()))
    }

    #[signature("fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?", PURE)]
    fn timezone_from_time(value: Option<DateTime>) -> Option<Atomic> {
        value?.timezone().map(offset)
    }

    #[signature(
        "fn:adjust-time-to-timezone($arg as xs:time?, $timezone as xs:dayTimeDuration? := absent) as xs:time?",
        ENVIRONMENT
    )]
    fn adjust_time(site: Site, value: Option<DateTime>, to: Supplied<Option<Duration>>) -> Result<Option<Atomic>> {
        adjust(site, value, to, AtomicType::Time)
    }

    #[signature("fn:current-dateTime() as xs:dateTimeStamp", ENVIRONMENT)]
    fn current_date_time(site: Site) -> Atomic {
        now(site, AtomicType::DateTimeStamp)
    }

    #[signature("fn:current-date() as xs:date", ENVIRONMENT)]
    fn current_date(site: Site) -> Atomic {
        now(site, AtomicType::Date)
    }

    #[signature("fn:current-time() as xs:time", ENVIRONMENT)]
    fn current_time(site: Site) -> Atomic {
        now(site, AtomicType::Time)
    }

    #[signature("fn:implicit-timezone() as xs:dayTimeDuration", ENVIRONMENT)]
    fn implicit_timezone(site: Site) -> Atomic {
        offset(site.timezone())
    }
}

impl FromItem for DateTime {
    fn from_item(item: Item) -> Option<DateTime> {
        if let Atomic::DateTime(value, _) = item.as_atomic()?.plain() { Some(*value) } else { None }
    }
}

impl FromItem for Duration {
    fn from_item(item: Item) -> Option<Duration> {
        if let Atomic::Duration(value, _) = item.as_atomic()?.plain() { Some(*value) } else { None }
    }
}

fn offset(minutes: i16) -> Atomic {
    Atomic::Duration(Duration::from_minutes(minutes), AtomicType::DayTimeDuration)
}

fn now(site: Site, kind: AtomicType) -> Atomic {
    let (elapsed, timezone) = site.state.shared.now();
    let now = DateTime::from_unix(elapsed.as_secs() as i64, elapsed.subsec_nanos(), timezone);
    Atomic::DateTime(now.restrict(kind), kind)
}

fn adjust(
    site: Site,
    value: Option<DateTime>,
    to: Supplied<Option<Duration>>,
    kind: AtomicType,
) -> Result<Option<Atomic>> {
    let timezone = match to.0 {
        None => Some(site.timezone()),
        Some(None) => None,
        Some(Some(duration)) => {
            let minutes = (duration.seconds() / 60).clamp(-840, 840) as i16;
            if Duration::from_minutes(minutes) != duration {
                let duration = Atomic::Duration(duration, AtomicType::DayTimeDuration);
                return Err(err!(
                    FODT0003,
                    "{duration} is not a timezone, which is whole minutes and at most 14 hours"
                ));
            }
            Some(minutes)
        }
    };
    Ok(value.map(|value| Atomic::DateTime(value.adjust(timezone).restrict(kind), kind)))
}
