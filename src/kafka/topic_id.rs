//! A topic's id, which tells a recreated topic from the one that it replaced.
//!
//! librdkafka keeps its position when the id changes, and so skips the start of a new topic that
//! has already grown past it. rdkafka has no safe call for the id, hence the `unsafe`.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::time::Duration;

use rdkafka::ClientContext;
use rdkafka::bindings as sys;
use rdkafka::client::Client;
use rdkafka::types::RDKafkaAdminOp;

pub type TopicId = (i64, i64);

/// `None` when the topic is missing, the broker does not answer in time, or it has no ids.
pub fn topic_id<C: ClientContext>(
    client: &Client<C>,
    topic: &str,
    timeout: Duration,
) -> Option<TopicId> {
    let topic = CString::new(topic).ok()?;
    let timeout = i32::try_from(timeout.as_millis()).ok()?;
    let handle = client.native_ptr();
    // SAFETY: `handle` lives as long as `client`. The request copies the names and options. Each
    // object made here is destroyed once, after its last use, and the event outlives what is read
    // from it. The queue is reference-counted, so a late answer is dropped safely.
    unsafe {
        let queue = sys::rd_kafka_queue_new(handle);
        let names = sys::rd_kafka_TopicCollection_of_topic_names([topic.as_ptr()].as_mut_ptr(), 1);
        let options = sys::rd_kafka_AdminOptions_new(
            handle,
            RDKafkaAdminOp::RD_KAFKA_ADMIN_OP_DESCRIBETOPICS,
        );
        sys::rd_kafka_AdminOptions_set_request_timeout(options, timeout, std::ptr::null_mut(), 0);
        sys::rd_kafka_DescribeTopics(handle, names, options, queue);
        sys::rd_kafka_AdminOptions_destroy(options);
        sys::rd_kafka_TopicCollection_destroy(names);
        let event = sys::rd_kafka_queue_poll(queue, timeout.saturating_add(100));
        let mut id = None;
        if !event.is_null() {
            id = id_in(event);
            sys::rd_kafka_event_destroy(event);
        }
        sys::rd_kafka_queue_destroy(queue);
        id.filter(|&id| id != (0, 0))
    }
}

/// # Safety
/// `event` must point to a live event.
unsafe fn id_in(event: *mut sys::rd_kafka_event_t) -> Option<TopicId> {
    // SAFETY: every pointer belongs to the live event, and is checked before it is followed.
    unsafe {
        let result = sys::rd_kafka_event_DescribeTopics_result(event);
        if result.is_null() {
            return None;
        }
        let mut count = 0;
        let topics = sys::rd_kafka_DescribeTopics_result_topics(result, &mut count);
        if count != 1 || !sys::rd_kafka_TopicDescription_error(*topics).is_null() {
            return None;
        }
        let id = sys::rd_kafka_TopicDescription_topic_id(*topics);
        Some((
            sys::rd_kafka_Uuid_most_significant_bits(id),
            sys::rd_kafka_Uuid_least_significant_bits(id),
        ))
    }
}
