//! Numbers as people write them.

use compact_str::CompactString;
use unicode_normalization::UnicodeNormalization;

use super::grid::{Cell, Form};

/// The decimal mark. The other of the two may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];
}

pub fn is_number(cell: Cell) -> bool {
    Decimal::ALL.into_iter().any(|decimal| parse(cell, decimal).is_some())
}

pub fn parse(cell: Cell, decimal: Decimal) -> Option<f64> {
    let text = cell.text;
    let is_plain = |byte: u8| byte.is_ascii_digit() || (byte == b'.' && decimal == Decimal::Point);
    if cell.form == Form::Numeral || text.bytes().all(is_plain) {
        return text.parse().ok();
    }
    // Makes plain spaces of no-break ones and plain digits of full-width ones, but not of "²".
    let narrow =
        |c: char| if c.is_whitespace() || c >= '\u{ff00}' { c.nfkc().next() } else { Some(c) };
    let text: CompactString = text.chars().filter_map(narrow).collect();
    let (mark, separator) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(&text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<_> = whole.split([separator, ' ', '\'', '’']).collect();
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_whole = groups.len() == 1 || (is_grouped(&groups) && mantissa == unsigned);
    if !(is_whole && groups.iter().all(|group| is_digits(group)) && is_digits(fraction)) {
        return None;
    }
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    format!("{sign}{}.{fraction}e{exponent}", groups.concat()).parse().ok()
}

/// Groups of three as in 1,234,567, or the Indian 12,34,567.
fn is_grouped(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let fits = |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
    !first.is_empty() && !first.starts_with('0') && last.len() == 3 && (fits(3) || fits(2))
}

/// Splits a cost into its currency, which may be empty, and its amount.
pub fn split_currency(cell: Cell<'_>) -> (&str, Cell<'_>) {
    let is_name = |c: char| !(c.is_numeric() || ".,+-−(".contains(c));
    let after_prefix = cell.text.trim_start_matches(is_name);
    let (currency, amount) = if after_prefix.len() < cell.text.len() {
        (&cell.text[..cell.text.len() - after_prefix.len()], after_prefix)
    } else {
        let amount = cell.text.trim_end_matches(is_name);
        (&cell.text[amount.len()..], amount)
    };
    let currency = currency.trim();
    let is_sign = |c: char| matches!(c, '$' | '¢'..='¥' | '₠'..='⃀' | '￥' | '円' | '元');
    let is_currency = (currency.ends_with(is_sign) && currency.chars().count() <= 3)
        || CURRENCIES.split(' ').any(|name| name.eq_ignore_ascii_case(currency));
    if is_currency { (currency, Cell { text: amount, ..cell }) } else { ("", cell) }
}

const CURRENCIES: &str =
    "USD EUR GBP JPY CNY INR CHF CAD AUD NZD SEK NOK DKK PLN CZK BRL MXN ZAR KRW kr zł Kč Rs";
