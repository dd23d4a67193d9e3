#include <leeward/base/text.h>
#include <leeward/data/series.h>
#include <leeward/expression/enclosure.h>
#include <leeward/run/switching_times.h>

namespace leeward
{
  namespace
  {
    /// A switch within this part of a step from its ends counts as lying on them.
    constexpr double at_end_of_step = 1e-7;

    /// A switch is located to so many digits of the time. Rounding to fewer then gives the number
    /// that the formula has.
    constexpr double located_to     = 1e-14;
    constexpr int    digits_of_time = 13;

    /// Interval arithmetic may never rule out a jump, as in t < t. The search gives up after so
    /// many looks.
    constexpr int most_looks = 1000;

    /// By bisection, the earlier half first.
    double
    first_change(const Formula &formula, const Range &times, int &looks)
    {
      const auto over = [&](const Range &some) {
        return enclose(formula, [&](int) { return some; });
      };
      if (const Range values = over(times); values.lower == values.upper || ++looks > most_looks)
        return infinity;
      const double middle = (times.lower + times.upper) / 2;
      if (times.upper - times.lower <= located_to * times.magnitude())
        return over({times.lower, times.lower}).lower != over({times.upper, times.upper}).lower ?
                 middle :
                 infinity;
      const double early = first_change(formula, {times.lower, middle}, looks);
      return early < infinity ? early : first_change(formula, {middle, times.upper}, looks);
    }
  } // namespace

  SwitchingTimes::SwitchingTimes(const Problem &problem)
    : face_rates(problem.equations[0].face_rates)
  {
    for (const ScalarEquation &equation : problem.equations)
      {
        for (const BoundaryCondition &condition : equation.boundary)
          for (const Expression *datum : {&condition.flux, &condition.transfer, &condition.ambient})
            add_switches(datum->formula);
        for (const Well &well : equation.wells)
          for (const Expression *datum : {&well.rate, &equation.boundary[well.part].value})
            add_switches(datum->formula);
      }
  }

  void
  SwitchingTimes::add_switches(const Formula::Pointer &formula)
  {
    using Operation = Formula::Operation;
    if ((formula->variables & Formula::time_bit) == 0)
      return;
    if (formula->variables == Formula::time_bit &&
        (formula->operation == Operation::less || formula->operation == Operation::less_equal ||
         formula->operation == Operation::staircase))
      switches.insert(formula);
    for (const Formula::Pointer &operand : formula->operands)
      add_switches(operand);
  }

  double
  SwitchingTimes::first_in(const double time, const double dt) const
  {
    if (!std::isfinite(dt))
      return infinity;
    double       first = face_rates ? face_rates->next_jump_after(time) : infinity;
    const double margin =
      std::max(at_end_of_step * dt, std::pow(10., 2 - digits_of_time) * std::abs(time));
    for (const Formula::Pointer &formula : switches)
      {
        int looks = 0;
        if (const double found =
              2 * margin < dt ? first_change(*formula, {time + margin, time + dt - margin}, looks) :
                                infinity;
            found < first)
          first = std::stod(rounded(found, digits_of_time));
      }
    return first;
  }
} // namespace leeward
