// What is known of one user: its reports, its grants and what it received.

#pragma once

#include <ns3/config.h>
#include <ns3/ff-mac-common.h>
#include <ns3/lte-spectrum-phy.h>
#include <ns3/lte-ue-net-device.h>
#include <ns3/lte-ue-phy.h>
#include <ns3/node.h>

#include <map>
#include <string>
#include <utility>

#include "credits.h"
#include "messages.h"

namespace taur {

class User {
  public:
    // Begin to count what `phone` receives. Returns false if it has no bearer yet.
    bool Watch(ns3::Ptr<ns3::LteUeNetDevice> phone) {
        counts_ = {};
        const std::string rlc = "/NodeList/" + std::to_string(phone->GetNode()->GetId()) +
                                "/DeviceList/0/LteUeRrc/DataRadioBearerMap/*/LteRlc/RxPDU";
        return phone->GetPhy()->GetDlSpectrumPhy()->TraceConnectWithoutContext(
                   "DlPhyReception", ns3::MakeCallback(&User::OnTransmission, this)) &&
               ns3::Config::ConnectWithoutContextFailSafe(
                   rlc, ns3::MakeCallback(&User::OnDelivery, this));
    }

    void OnCqi(const ns3::CqiListElement_s& report) {
        if (report.m_cqiType == ns3::CqiListElement_s::P10) {
            cqi_.wideband = report.m_wbCqi.at(0);
        }
        // While a user attaches it does not know the bandwidth, and reports fewer sub-bands.
        const auto& subbands = report.m_sbMeasResult.m_higherLayerSelected;
        if (report.m_cqiType == ns3::CqiListElement_s::A30 && subbands.size() >= kSubbands) {
            for (int subband = 0; subband < kSubbands; subband++) {
                cqi_.subband[subband] = subbands[subband].m_sbCqi.at(0);
            }
        }
    }

    void OnGrant(const ns3::DlDciListElement_s& grant) {
        const Subbands granted(grant.m_rbBitmap);
        for (int subband = 0; subband < kSubbands; subband++) {
            counts_.granted_ttis[subband] += granted[subband];
        }
        if (grant.m_rv.at(0) == 0) {
            counts_.sent_bytes += grant.m_tbsSize.at(0);
        }
        const bool last_try = grant.m_rv.at(0) == kMostRetransmissions;
        retries_[grant.m_harqProcess] = last_try ? Subbands() : granted;
    }

    // What limits this user in a TTI that brings the HARQ feedback `feedback` from all users.
    Limits LimitsGiven(uint16_t rnti, const std::vector<ns3::DlInfoListElement_s>& feedback) const {
        Limits limits;
        for (int subband = 0; subband < kSubbands; subband++) {
            limits.in_range[subband] = cqi_.subband[subband] > 0;
        }
        for (const auto& entry : feedback) {
            if (entry.m_rnti == rnti && entry.m_harqStatus.at(0) == entry.NACK) {
                limits.retransmitted |= retries_.at(entry.m_harqProcessId);
            }
        }
        return limits;
    }

    // The counts start again from zero.
    Report TakeReport() { return {std::exchange(counts_, {}), cqi_}; }

  private:
    static constexpr int kMostRetransmissions = 3;

    void OnTransmission(ns3::PhyReceptionStatParameters block) {
        counts_.transmissions++;
        counts_.failed_transmissions += !block.m_correctness;
    }

    void OnDelivery(uint16_t /*rnti*/, uint8_t /*channel*/, uint32_t bytes, uint64_t /*delay*/) {
        counts_.delivered_bytes += bytes;
    }

    Counts counts_;
    Cqi cqi_;
    std::map<uint8_t, Subbands> retries_;  // what each HARQ process takes if its block fails
};

}  // namespace taur
