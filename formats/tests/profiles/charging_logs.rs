//! Synthetic charging logs, with the headers and the forms of time that public ones have.

use gridbit_formats::visits::VisitList;

use crate::lists::read;

/// Hours of arrival and departure, and kWh.
fn found(list: &VisitList) -> Vec<[f64; 3]> {
    list.visits.iter().map(|visit| [visit.arrival.hours(), visit.departure.hours(), visit.energy_kwh]).collect()
}

const ACN: &str = ",_id,connectionTime,disconnectTime,doneChargingTime,kWhDelivered,stationID,timezone\n\
    0,a1,\"Thu, 15 Jan 2026 02:00:00 GMT\",\"Thu, 15 Jan 2026 15:30:00 GMT\",\"Thu, 15 Jan 2026 05:00:00 GMT\",12.5,2-39,America/Los_Angeles\n";

/// Each has one car from 18:00 on 14 January to 07:30, which takes 12.5 kWh.
const LOGS: [(&str, &str); 19] = [
    (ACN, "columns: (departure: \"disconnectTime\")"),
    (
        "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),\
         Total Duration (hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),Port Number,EVSE ID,Ended By\n\
         A #1,1/14/2026 18:00,PST,1/15/2026 7:30,PST,1/15/2026 7:31,13:30:00,2:00:00,12.5,2,,Plug Out at Vehicle\n",
        "",
    ),
    (
        "Station_Name,Start_Date___Time,End_Date___Time,Total_Duration__hh_mm_ss_,Energy__kWh_,ObjectId\n\
         A,2026/01/14 18:00:00+00,2026/01/15 07:30:00+00,13:30:00,12.5,1\n",
        "",
    ),
    (
        "_id,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Site\n\
         1,50911,1,2026-01-14T00:00:00,18:00,2026-01-15T00:00:00,07:30,12.5,Quay\n",
        "",
    ),
    (
        "ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration\n\
         7,AN1,2026-01-14,18:00:00,2026-01-15,07:30:00,12.5,13.5\n",
        "",
    ),
    (
        "TransactionId,ChargePoint,Connector,UTCTransactionStart,UTCTransactionStop,StartCard,ConnectedTime,ChargeTime,TotalEnergy,MaxPower\n\
         3,c1,1,14/01/2026 17:00,15/01/2026 06:30,f0,13.5,2.1,12.5,11\n",
        "time_zone: \"Europe/Amsterdam\"",
    ),
    (
        "session_ID;Garage_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;Duration_hours;month_plugin\n\
         1;G1;14.01.2026 18:00;18;15.01.2026 07:30;7;12,5;13,5;Jan\n",
        "",
    ),
    (
        "Borne;Date de début;Date de fin;Année de début;Durée (sec);L'énergie (Wh)\n\
         B1;Wed Jan 14 2026 18:00:00 GMT+0100 (CET);2026-01-15T07:30:00+01:00;2026;48600;12500\n",
        "",
    ),
    (
        "sessionId,kwhTotal,dollars,created,ended,startTime,endTime,chargeTimeHrs,stationId\n\
         1366563,12.5,0,0026-01-14 18:00:00,0026-01-15 07:30:00,18,7,13.5,582873\n",
        "",
    ),
    ("Start Date,Start Time,End Time,kWh\n,,,-\n14/01/2026 00:00,1899-12-30 18:00,1899-12-30 07:30,12.5\n", ""),
    (
        "Start,End,kWh,Plug In Event Id\n2026-01-14 18:00,2026-01-15 07:30,12.5,1768413600\n2026-01-14 18:00,,0,1768413601\n2026-01-14 19:00,,0,1768413602\n",
        "",
    ),
    ("Start,End,kWh\n46036.75,46037.3125,12.5\n", ""),
    ("Start,End,kWh\n1768413600,1768462200,12.5\n", ""),
    ("Date,Start,End,Energy\n2026-01-14,18:00,07:30,12.5 kWh\n", ""),
    ("Start,Duration,Energy\n2026-01-14 18:00,13:30:00,12500\n", "unit: Wh"),
    ("Start,Duration (min),Wh\n2026-01-14 18:00,810,12500\n", ""),
    ("Start,Duration,kWh\n2026-01-14 18:00,13.5,12.5\n", "time_unit: \"1h\""),
    ("a,b,c,d\n18:00,2026-01-14,07:30,12.5\n", "columns: (arrival: [\"a\", \"b\"], departure: \"c\", energy: \"4\")"),
    ("Site,Start,End,kWh\nQuay 1,18:00,07:30,12.5\nMill,19:00,20:00,3\n", "only: {\"Site\": \"quay*\"}"),
];

#[test]
fn one_visit_in_many_forms() {
    let wrong = |(text, fields): &(&str, &str)| {
        let list = read(text, fields).map(|list| found(&list));
        (list != Ok(vec![[18.0, 31.5, 12.5]])).then(|| format!("{text}with ({fields}) gave {list:?}\n\n"))
    };
    let report: String = LOGS.iter().filter_map(wrong).collect();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn doubt_is_an_error_that_names_its_setting() {
    for (text, setting) in [
        (ACN, "columns: (departure"),
        ("Start,End,Energy\n18:00,19:00,12500\n", "`unit`"),
        ("Start,End,Energy\n18:00,19:00,0.0125\n", "`unit`"),
        ("Start,End,kWh requested,kWh delivered\n18:00,19:00,9,8\n", "columns: (energy"),
        ("Start,Duration,kWh\n18:00,90,8\n", "`time_unit`"),
        ("Start,End,kWh\n1/2/2026 8:00,1/2/2026 9:00,8\n5/6/2026 8:00,5/6/2026 9:00,8\n", "`date_order`"),
        ("Start;End;kWh\n18:00;19:00;1,234\n", "`decimal`"),
    ] {
        let error = read(text, "").unwrap_err();
        assert!(error.remedy.contains(setting), "{text}: {error}");
    }
}

#[test]
fn rows_that_are_no_visit_are_counted_with_their_lines() {
    let text = "Charger,Start,End,kWh\nA,,2026-01-14 07:00,1\nA,2026-01-14 18:00,46037.3125,12.5\n\
                A,2026-01-14 18:00,2026-01-15 07:30,12.5\nB,2026-01-02 18:00,2026-01-02 18:00,0\n\
                B,2026-01-14 18:00,2026-01-14 19:00,-3\nB,2026-01-14 18:00,2026-01-14 19:00,NA\n\
                B,1970-01-01 00:00,2026-01-14 19:00,4\n";
    let list = read(text, "").unwrap();
    assert_eq!((found(&list), list.reading.left_out), (vec![[18.0, 31.5, 12.5]], 6));
    for line in [2, 4, 5, 6, 7, 8] {
        let is_named = list.reading.warnings.iter().any(|text| text.ends_with(&format!("line {line}")));
        assert!(is_named, "{line}: {:?}", list.reading.warnings);
    }
}

#[test]
fn a_socket_is_a_charger_of_its_own() {
    let list = read("CP ID,Connector,Start,End,kWh\n7,1,18:00,20:00,5\n7,2,19:00,21:00,5\n7,2,21:00,22:00,5\n", "");
    let reading = list.unwrap().reading;
    assert_eq!((reading.named_chargers, reading.most_at_once), (2, 2));
}
