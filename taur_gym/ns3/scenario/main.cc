// One episode of an LTE cell that Python schedules over standard input and output.
// The parts are headers, so that ns-3's own headers are compiled only once.

#include <ns3/command-line.h>
#include <ns3/simulator.h>

#include <string>

#include "cell.h"
#include "episode.h"
#include "parent.h"
#include "pf_window.h"

int main(int argc, char* argv[]) {
    uint32_t users = 6;
    taur::Timing timing;
    std::string scheduler;
    double pf_window_ms = 0;
    bool statistics = false;

    ns3::CommandLine options;
    options.AddValue("users", "Number of users", users);
    options.AddValue("lead-in-ms", "Time before the first frame", timing.lead_in_ms);
    options.AddValue("frame-ms", "Time between two actions", timing.frame_ms);
    options.AddValue("scheduler", "An ns-3 scheduler that runs unsteered", scheduler);
    options.AddValue("pf-window-ms", "Replaces proportional fair's own window", pf_window_ms);
    options.AddValue("statistics", "Write ns-3's own statistics files", statistics);
    options.Parse(argc, argv);

    taur::Parent parent;
    const bool steered = scheduler.empty();
    const taur::Cell cell = taur::BuildCell(users, steered ? "ns3::PfFfMacScheduler" : scheduler);
    if (pf_window_ms > 0) {
        taur::SetPfWindow(cell.carrier->GetFfMacScheduler(), pf_window_ms);
    }
    taur::Episode episode(parent, cell, timing, steered);
    if (statistics) {
        cell.lte->EnableDlPhyTraces();
        cell.lte->EnableDlRxPhyTraces();
        cell.lte->EnableRlcTraces();
    }
    ns3::Simulator::Run();  // until the input ends
}
