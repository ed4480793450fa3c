//! Named time zones, for the `$place` argument of the date formatting functions.

use crate::DateTime;

/// The offset in minutes and the abbreviation that an IANA zone has at an instant.
#[cfg(feature = "time-zones")]
pub(super) fn lookup(zone: &str, instant: DateTime) -> Option<(i16, String)> {
    let zone = jiff::tz::TimeZone::get(zone).ok()?;
    let info = zone.to_offset_info(jiff::Timestamp::from_second(instant.instant(0).0).ok()?);
    Some((i16::try_from(info.offset().seconds() / 60).ok()?, info.abbreviation().to_owned()))
}

/// Without zone data, the platform is asked.
#[cfg(not(feature = "time-zones"))]
pub(super) fn lookup(zone: &str, instant: DateTime) -> Option<(i16, String)> {
    crate::platform::get()?.zone(zone, instant.instant(0).0)
}

/// The customary name of a value's offset in a place, which is an IANA zone or a country code.
pub(super) fn name(value: DateTime, place: &str) -> Option<String> {
    let offset = value.timezone()?;
    let zones = match place.to_ascii_lowercase().as_str() {
        "us" | "ca" => {
            "America/New_York America/Chicago America/Denver America/Los_Angeles America/Anchorage Pacific/Honolulu"
        }
        "gb" | "uk" => "Europe/London",
        "at" | "be" | "ch" | "de" | "dk" | "es" | "fr" | "it" | "nl" | "no" | "pl" | "se" => "Europe/Berlin",
        "au" => "Australia/Sydney Australia/Adelaide Australia/Perth",
        "in" => "Asia/Kolkata",
        "jp" => "Asia/Tokyo",
        _ => place,
    };
    let mut local = zones.split(' ').filter(|zone| zone.contains('/')).filter_map(|zone| lookup(zone, value));
    local.find(|found| found.0 == offset).map(|found| found.1).or_else(|| (offset == 0).then(|| "GMT".into()))
}
