// One LTE cell whose users lie at unequal distances and fade independently.
// Writes DlRsrpSinrStats.txt, one SINR per user and millisecond, into the working directory.
// With its defaults this program writes the sample trace of taur-gym.

#include "ns3/core-module.h"
#include "ns3/lte-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/propagation-module.h"
#include "ns3/spectrum-channel.h"

#include <cmath>

using namespace ns3;

namespace
{
constexpr double TX_POWER_DBM = 30;
constexpr double NOISE_FIGURE_DB = 9;
constexpr double BANDWIDTH_HZ = 25 * 180e3; // 25 resource blocks, the default
constexpr double LOSS_AT_ONE_METRE_DB = 39;
constexpr double LOSS_EXPONENT = 3.5;

// The distance in metres at which path loss and noise leave this mean SINR.
double
DistanceFor(double sinrDb)
{
    double noiseDbm = -174 + 10 * std::log10(BANDWIDTH_HZ) + NOISE_FIGURE_DB;
    double lossDb = TX_POWER_DBM - noiseDbm - sinrDb;
    return std::pow(10, (lossDb - LOSS_AT_ONE_METRE_DB) / (10 * LOSS_EXPONENT));
}
} // namespace

int
main(int argc, char* argv[])
{
    uint32_t users = 6;
    double seconds = 20;
    double weakestDb = 0;
    double strongestDb = 20;
    double dopplerHz = 60;

    CommandLine options;
    options.AddValue("users", "Number of users", users);
    options.AddValue("seconds", "Simulated time", seconds);
    options.AddValue("weakest", "Mean SINR of the first user in dB", weakestDb);
    options.AddValue("strongest", "Mean SINR of the last user in dB", strongestDb);
    options.AddValue("doppler", "Doppler frequency in Hz; 60 is about 30 km/h", dopplerHz);
    options.Parse(argc, argv);

    Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(TX_POWER_DBM));
    Config::SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(NOISE_FIGURE_DB));
    Config::SetDefault("ns3::JakesProcess::DopplerFrequencyHz", DoubleValue(dopplerHz));
    // Keep users attached through deep fades, so that all of them report in every subframe.
    Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
    Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));

    auto lte = CreateObject<LteHelper>();
    lte->SetPathlossModelType(LogDistancePropagationLossModel::GetTypeId());
    lte->SetPathlossModelAttribute("ReferenceLoss", DoubleValue(LOSS_AT_ONE_METRE_DB));
    lte->SetPathlossModelAttribute("Exponent", DoubleValue(LOSS_EXPONENT));
    lte->Initialize();
    lte->GetDownlinkSpectrumChannel()->AddPropagationLossModel(
        CreateObject<JakesPropagationLossModel>());

    NodeContainer station(1);
    NodeContainer phones(users);
    auto positions = CreateObject<ListPositionAllocator>();
    positions->Add(Vector(0, 0, 0));
    for (uint32_t user = 0; user < users; user++)
    {
        double rank = users > 1 ? user / (users - 1.0) : 0;
        positions->Add(Vector(DistanceFor(weakestDb + rank * (strongestDb - weakestDb)), 0, 0));
    }
    MobilityHelper mobility;
    mobility.SetPositionAllocator(positions);
    mobility.Install(station);
    mobility.Install(phones);

    NetDeviceContainer stationDevices = lte->InstallEnbDevice(station);
    lte->Attach(lte->InstallUeDevice(phones), stationDevices.Get(0));
    lte->EnableDlPhyTraces();

    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
    Simulator::Destroy();
}
