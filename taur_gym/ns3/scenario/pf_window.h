// The window over which ns-3's proportional-fair scheduler averages each user's rate.

#pragma once

#include <ns3/abort.h>
#include <ns3/pf-ff-mac-scheduler.h>

namespace taur {

// The window is a private member, 99 TTIs, with no attribute. The standard does not check access
// to the names in an explicit instantiation, so one can hand out a pointer to that member.
using PfWindow = double ns3::PfFfMacScheduler::*;
PfWindow PfWindowMember();

template <PfWindow member>
struct DefinePfWindowMember {
    friend PfWindow PfWindowMember() { return member; }
};
template struct DefinePfWindowMember<&ns3::PfFfMacScheduler::m_timeWindow>;

// After each TTI a user's average then moves 1 / `ms` of the way to the rate that it was granted.
inline void SetPfWindow(ns3::Ptr<ns3::FfMacScheduler> scheduler, double ms) {
    const auto pf = ns3::DynamicCast<ns3::PfFfMacScheduler>(scheduler);
    NS_ABORT_MSG_UNLESS(pf, "Only the proportional-fair scheduler has a window.");
    (*pf).*PfWindowMember() = ms;
}

}  // namespace taur
