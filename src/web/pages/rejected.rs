//! The page of rejected messages.

use std::sync::Arc;

use askama::Template;
use axum::extract::State;
use serde::Deserialize;

use super::links::Pager;
use super::{Page, Section, page};
use crate::report::html::words;
use crate::store::batch::Origin;
use crate::web::extract::Query;
use crate::web::{App, RejectedMessage};

const PAGE_LENGTH: u32 = 25;
const SHOWN_CHARACTERS: usize = 600;

#[derive(Deserialize)]
pub struct RejectedQuery {
    after: Option<i64>,
}

#[derive(Template)]
#[template(path = "web/pages/rejected.html")]
struct RejectedPage {
    entries: Vec<RejectedRow>,
    pager: Pager,
}

struct RejectedRow {
    id: i64,
    reason: String,
    received_at: String,
    origin: String,
    payload: String,
    bytes: String,
}

pub async fn show(State(app): State<Arc<App>>, Query(query): Query<RejectedQuery>) -> Page {
    let (messages, next) = app.rejected(query.after, PAGE_LENGTH).await?;
    let first = query.after.map(|_| "rejected".into());
    let next = next.map(|after| format!("rejected?after={after}"));
    let content = RejectedPage {
        entries: messages.into_iter().map(RejectedRow::new).collect(),
        pager: Pager::cursor("messages", first, next),
    };
    page("Rejected messages", Section::Rejected, &content)
}

impl RejectedRow {
    fn new(message: RejectedMessage) -> Self {
        let origin = match &message.origin {
            Origin::Kafka { topic, partition, offset, .. } => {
                format!("from {topic}, partition {partition}, offset {offset}")
            }
            Origin::Http { .. } => "over HTTP".into(),
        };
        let payload = match message.payload.char_indices().nth(SHOWN_CHARACTERS) {
            Some((cut, _)) => format!("{}…", &message.payload[..cut]),
            None => message.payload,
        };
        Self {
            id: message.id,
            reason: message.reason,
            received_at: words::time(message.received_at),
            origin,
            payload,
            bytes: words::count(message.payload_bytes.unsigned_abs().into()),
        }
    }
}
