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

/// A cost, taken apart.
pub struct Price<'a> {
    /// It may be empty.
    pub currency: &'a str,
    pub amount: Cell<'a>,
    is_credit: bool,
}

impl<'a> Price<'a> {
    /// Accountants write a credit as `12.50-`, `(12.50)` or `12.50 CR`, with the currency on
    /// either side of the mark.
    pub fn of(cell: Cell<'a>) -> Self {
        let unsigned = |cell: Cell<'a>| {
            let text = cell.text;
            let inside = (text.strip_prefix('(').and_then(|text| text.strip_suffix(')')))
                .or_else(|| text.strip_suffix(['-', '−']))
                .or_else(|| text.strip_prefix(['-', '−']))
                .or_else(|| text.strip_suffix("CR"));
            // 12,- is twelve.
            let inside =
                inside.filter(|inside| !inside.is_empty() && !inside.ends_with([',', '.']));
            (inside.is_some(), Cell { text: inside.unwrap_or(text).trim(), ..cell })
        };
        let (is_outside, cell) = unsigned(cell);
        let (currency, amount) = split_currency(cell);
        let (is_inside, amount) = if is_outside { (false, amount) } else { unsigned(amount) };
        let text = amount.text.strip_suffix(",-").unwrap_or(amount.text);
        Self { currency, amount: Cell { text, ..amount }, is_credit: is_outside || is_inside }
    }
}

/// The accounting format shows nothing as a dash beside the currency.
pub fn cost(cell: Cell, decimal: Decimal) -> Option<f64> {
    let price = Price::of(cell);
    let is_nothing = |text: &str| matches!(text.trim(), "-" | "–" | "—");
    let (currency, rest) = split_currency(cell);
    if !currency.is_empty() && is_nothing(rest.text) {
        return Some(0.0);
    }
    let amount =
        parse(price.amount, decimal).filter(|amount| !price.is_credit || *amount >= 0.0)?;
    Some(if price.is_credit { 0.0 - amount } else { amount })
}

/// A code such as -1, however a spreadsheet has dressed it.
pub fn code(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| cost(Cell { text, form: Form::Typed }, Decimal::Point))
}

/// Splits a cost into its currency, which may be empty, and its amount.
pub fn split_currency(cell: Cell<'_>) -> (&str, Cell<'_>) {
    let is_name = |c: char| !(c.is_numeric() || ".,+-−–—()".contains(c));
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
