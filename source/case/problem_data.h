#pragma once

#include "case/inverse_kind.h"
#include "element/tensor_index.h"
#include "expression/expression.h"
#include "mesh/domain/domain.h"
#include "model/boundary_condition.h"
#include "model/cell_variable.h"
#include "model/package.h"

#include <leeward/base/log.h>
#include <leeward/input/parameters.h>

#include <cstdint>
#include <optional>

// A case as validated plain data. doc/parameters.md explains the members.
namespace leeward
{
  class FlowModel;
  struct FoamResults;
  struct ModflowResults;
  class Series;

  /// A place within the domain where fluid or tracer enters or leaves. It has a name and a
  /// BoundaryCondition, as a part of the boundary does.
  struct Well
  {
    std::string name;

    /// Of its position, for messages.
    std::string origin;

    /// A point, or the two ends of a screen. A zone and the distributed fluid source have none.
    std::vector<Point> ends;

    /// The volume that enters in unit time; for the fluid source, in each volume.
    Expression rate;

    /// The well's part, which comes after the parts of the boundary.
    int part = 0;

    /// The well's number among the packages of the FlowModel, if it is one. The model then gives
    /// its cells and its rates.
    std::optional<int> package = {};
    WaterKind          water   = WaterKind::plain;

    /// A further name that it shares with other wells, or its own.
    std::string group = name;

    /// Whether it is no well, but the row of the budget for the held cells.
    bool books_held_cells = false;

    /// Not 0 in the cells over which its totals are spread.
    std::optional<Expression> zone = {};

    /// Enters both names, and returns its part.
    int
    add_to(BoundaryNames &names) const;

    /// Whether the case gives its place, and its rates for all of that.
    bool
    has_totals() const
    {
      return !ends.empty() || zone;
    }

    bool
    is_fluid_source() const
    {
      return !has_totals() && !package && !books_held_cells;
    }
  };

  /// The storage m(u) and the flux f(u) of a species, as formulas of unknown 0. The storage may
  /// vary in space, and may name another species k as unknown 1 + k.
  struct LawFormulas
  {
    Expression storage;
    Expression flux;

    /// The other species that the storage names.
    std::vector<int>
    competitors() const;
  };

  /// phi m(u)_t + div(c f(u) - kappa grad u) + beta u = s. There is one for each species, or for
  /// each characteristic variable of a system.
  struct ScalarEquation
  {
    /// Empty if there is a stream function.
    std::vector<Expression>   velocity;
    std::optional<Expression> stream_function;
    bool                      is_incompressible = false;

    /// If the flow is that through the faces of the FlowModel, its frames. The velocity is then
    /// zero.
    std::shared_ptr<const Series> face_rates;

    /// The wells' rates are the divergence of the flow.
    std::vector<Well> wells;

    /// The diffusion tensor K is `diffusivity` times the identity, plus `diffusion_tensor`, plus
    /// the dispersion. The tensor is empty, or holds all its entries by rows.
    Expression              diffusivity;
    std::vector<Expression> diffusion_tensor;

    /// Empty, or the longitudinal, the transverse and the vertical one. The first two of a vertical
    /// flow may follow.
    std::vector<Expression> dispersivities;

    /// The reaction and the source are divided by the porosity. They may name unknowns: see
    /// Reactions.
    Expression reaction;
    Expression source;

    Expression            initial_condition;
    std::optional<double> lower_bound;
    std::optional<double> upper_bound;
    Sampling              sampling = Sampling::one_sided;

    /// For each part of the boundary, and then for each well. On a box, the parts are its sides. A
    /// wall belongs to the flow, and so is the same for all species.
    std::vector<BoundaryCondition> boundary;
    std::vector<bool>              is_wall;

    /// Empty if both laws are linear. For m = r u and f = a u, the whole equation has been divided
    /// by `mass_factor` = a, and the porosity has the factor r.
    std::optional<LawFormulas> laws        = {};
    double                     mass_factor = 1;

    /// Whether the flow passes this species by. See at_rest().
    bool is_immobile = false;

    /// Whether the species belongs to a ReactionNetwork, which then has its reaction and its
    /// source.
    bool is_in_network = false;

    /// The mixtures that the values in `boundary` name.
    std::vector<Mixture> mixtures = {};

    /// Whether the porosity depends on t, and whether the pores follow the water of an aquifer.
    bool porosity_changes = false;
    bool follows_water    = false;

    /// For linear laws in pores that change, the factor that the porosity has from the laws.
    double retardation = 1;

    bool is_on_polyhedra = false;

    /// Whether the flow and the wells are the real ones turned around.
    bool is_backward = false;

    /// The first is 1 in the cells that are held at the second, and 0 in all others. See Holding.
    Expression held_where = {};
    Expression held_value = {};

    bool
    holds_cells() const
    {
      return !held_where.is_zero();
    }

    bool
    pores_change() const
    {
      return porosity_changes || follows_water;
    }

    /// Whether a porosity that changes takes the sorbed mass along, which no flow of water makes up
    /// for.
    bool
    squeezes_solids() const
    {
      return porosity_changes && !follows_water && (laws || retardation != 1);
    }

    /// The part of the well "storage" if the pores follow its water, and otherwise -1.
    int
    part_of_pores() const;

    /// Whether a step is one system for all cells, since no sweep can solve it.
    bool
    is_solved_whole() const
    {
      return diffuses() || is_on_polyhedra || pores_change() || is_in_network;
    }

    /// Whether the species passes from one place to another, by a flow or by diffusion.
    bool
    moves() const;

    bool
    has_competitors() const
    {
      return laws && !laws->competitors().empty();
    }

    /// This equation without its flow.
    ScalarEquation
    at_rest() const;

    bool
    names_species() const
    {
      return reaction.names_unknowns() || source.names_unknowns();
    }

    /// Heat transfer counts too.
    bool
    diffuses() const;

    /// Whether any well has a rate, and whether one does that is no package.
    bool
    has_fluid_sources() const;
    bool
    adds_wells_to_flow() const;

    bool
    has_water(WaterKind kind) const;

    bool
    has_constant_velocity() const;
    bool
    has_constant_coefficients() const;
    /// Whether the fluxes change, and whether those or the pores do.
    bool
    fluxes_change() const;
    bool
    flow_depends_on_time() const
    {
      return fluxes_change() || pores_change();
    }

    bool
    has_walls() const;

    /// The stream function, or else the velocity.
    std::vector<Expression>
    flow_expressions() const;

    /// All that a step samples, but the boundary conditions.
    std::vector<Expression>
    volume_expressions() const;
  };

  /// Species that depend on each other or on themselves, and all that depend on those.
  struct ReactionNetwork
  {
    std::vector<int> species;

    /// For each of the species, the entries over the porosity.
    std::vector<Expression> reactions;
    std::vector<Expression> sources;
  };

  /// The order in which a step solves the species whose reactions or sources name species. It
  /// solves all others first. Species k is unknown k of a formula.
  struct Reactions
  {
    /// Each species of the chain names only species that are solved before it.
    std::vector<int> chain;

    /// The networks come last, and none depends on another.
    std::vector<ReactionNetwork> networks;
  };

  class DataFile;
  class Geometry;
  class Mesh;
  class Topology;

  /// Writes a field of a host program at the nodes of a cell. As Geometry::variable_at_nodes(), it
  /// stays on the faces across `fixed_axis`. It may throw on some ranks only.
  using HostValues = std::function<void(const Topology &,
                                        const Geometry &,
                                        int     cell,
                                        int     field,
                                        int     fixed_axis,
                                        double  time,
                                        double *values)>;

  /// Writes one of the fields that formulas read, at the nodes of a cell. The inner points of the
  /// nodes do not move along `fixed_axis`, if that is an axis.
  using NodalFields =
    std::function<void(int cell, int field, int fixed_axis, double time, double *values)>;

  /// What fills the mesh.
  struct Medium
  {
    /// Null if no arrays are used.
    std::shared_ptr<const DataFile> data;

    /// As many frames of a series as a step can need.
    int frames_kept = 3;

    HostValues host_values = {};

    /// The porosity of the first species. The other porosities follow, each once.
    Expression              porosity           = {1., ""};
    std::vector<Expression> further_porosities = {};

    /// For each species, 0 for `porosity`, 1 for the first further one, and so on. It is empty if
    /// all have the first.
    std::vector<int> porosity_of_species = {};

    /// If the mesh is turned about the x axis, the entry that says so.
    std::optional<std::string> axisymmetry = {};

    /// Null unless the mesh stands for a finite-volume code's cells. It gives the fields if `data`
    /// is null.
    std::shared_ptr<const FlowModel> model = {};

    /// Whether the pore volumes follow the water of the model's aquifer.
    bool follows_water = false;

    /// The fields from Formula::first_cell_field on, and the times at which any of them jumps or
    /// bends, in order.
    std::vector<CellVariable> cell_variables = {};
    std::vector<double>       cell_breaks    = {};

    /// If the tracer is per unit mass, this factor is in the porosities.
    std::optional<Expression> density = {};

    /// The one source of fields, whether they come from `data`, from `model` or from a host.
    /// Collective.
    NodalFields
    fields_on(const Topology &topology, const Geometry &geometry) const;

    /// A line for each file that gives fields or, if `with_rates`, the flow.
    std::vector<std::string>
    describe(bool with_rates) const;

    /// The series of the fields, or null.
    const Series *
    series() const;

    const Expression &
    porosity_of(const int species) const
    {
      const int index = porosity_of_species.empty() ? 0 : porosity_of_species[species];
      return index == 0 ? porosity : further_porosities[index - 1];
    }
  };

  enum class Mode
  {
    transient,
    pseudo_time,
    steady
  };
  enum class LimiterType
  {
    none,
    scaling,
    fct,
    sweep
  };

  /// The paper's limiters keep the paper's scheme under `auto`.
  constexpr bool
  is_of_paper(const LimiterType limiter)
  {
    return limiter == LimiterType::scaling || limiter == LimiterType::fct;
  }

  enum class SolverMethod
  {
    automatic,
    gmres,
    trilinos
  };
  enum class InstructionSet
  {
    automatic,
    portable,
    avx2,
    avx512
  };

  struct TimeSettings
  {
    Mode                  mode = Mode::transient;
    double                cfl  = 1;
    std::optional<double> step;
    double                end = 1;
    std::optional<long>   maximum_steps;
    double                steady_tolerance = 0;
    bool                  follows_cfl      = false;

    /// Set if an estimate of the error chooses the steps. `step` and `cfl` then give the longest.
    std::optional<double> tolerance = {};

    /// Whether `cfl` applies.
    bool has_cfl = true;

    /// Whether given steps, too, end at the jumps of all data and resolve their pulses.
    bool follows_data = false;

    /// Whether Simulation sets `end` from the volume and the outflow, if there is an outflow.
    bool ends_after_flushing = false;
  };

  struct AdaptivitySettings
  {
    int                       levels    = 0;
    double                    tolerance = infinity;
    std::optional<Expression> region;

    /// As given, or as the memory and the indices allow.
    double most_cells = infinity;

    /// Whether the mesh may change after the start.
    bool
    moves() const
    {
      return levels > 0 && (tolerance < infinity || (region && region->depends_on_time()));
    }
  };

  struct SolverSettings
  {
    SolverMethod               method = SolverMethod::automatic;
    std::optional<InverseKind> block_inverse;
    double                     tolerance          = 0;
    int                        maximum_iterations = 0;
    InstructionSet             instruction_set    = InstructionSet::automatic;

    /// The values of Solver/Tolerance = auto with and without diffusion, or zero if it is given.
    double automatic_with_diffusion    = 0;
    double automatic_without_diffusion = 0;

    /// The settings for one species. A species without diffusion keeps its finer default tolerance.
    SolverSettings
    for_equation(const ScalarEquation &equation) const;
  };

  struct OutputSettings
  {
    std::string directory;
    bool        vtu   = false;
    bool        csv   = false;
    bool        cells = false;

    bool   compress            = false;
    double interval            = 0;
    long   checkpoint_interval = 0;

    std::vector<Point> probes;

    /// In increasing order.
    std::vector<double> times = {};

    /// Null unless the flow solver's own files are to be written.
    std::shared_ptr<const ModflowResults> modflow = {};
    std::shared_ptr<const FoamResults>    foam    = {};

    bool
    has_frames() const
    {
      return vtu || cells || modflow || foam;
    }

    /// Whether some file wants the means of the cells at times within the steps.
    bool
    looks_into_steps() const;

    /// The first of `times` after this one, or infinity.
    double
    given_time_after(double time) const;
  };

  struct StudySettings
  {
    int              refinements = 0;
    std::vector<int> degrees;

    bool
    is_requested() const
    {
      return refinements > 0 || !degrees.empty();
    }
  };

  /// An entry "Boundary/Inflow at NAME" or "Boundary/Value at NAME".
  struct NamedInflow
  {
    std::string path;
    Boundary    boundary;
    bool        is_fixed;
  };

  struct ProblemData
  {
    Parameters parameters;

    /// The box. With a file or a generator, it is one cell around that mesh.
    Grid grid;

    /// A file, a generator or a host's mesh, or null for the box.
    std::shared_ptr<const Domain> unstructured;

    std::shared_ptr<const Domain>
    domain() const
    {
      return unstructured ? unstructured : box_domain(grid);
    }

    /// The boundaries of the domain, and the wells.
    BoundaryNames
    boundaries() const;

    /// The larger boundaries come first.
    std::vector<NamedInflow> named_inflows;

    int refinements = 0;
    int degree      = 3;

    /// Zero outside transient mode.
    int time_degree = 0;

    std::vector<ScalarEquation> equations;
    bool                        is_system = false;
    Medium                      medium;

    /// The names of the equations, if they are tracers in one flow.
    std::vector<std::string> species;

    /// Component i is the sum over k of eigenvectors[i * equations.size() + k] times variable k.
    /// Only a system has its own.
    std::vector<double> eigenvectors = {1};

    /// One for each component, or none.
    std::vector<Expression> exact_solution;

    AdaptivitySettings adaptivity;
    TimeSettings       time;
    LimiterType        limiter = LimiterType::sweep;
    SolverSettings     solver;
    OutputSettings     output;
    StudySettings      study;

    Reactions reactions        = {};
    bool      has_local_bounds = false;

    /// Whether Discretization/Sampling promises each datum its true total.
    bool keeps_totals = false;

    /// The first species that the flow carries, or 0 if it carries none.
    int
    first_mobile_species() const;

    bool
    has_diffusion() const
    {
      return std::any_of(equations.begin(), equations.end(),
                         std::mem_fn(&ScalarEquation::diffuses));
    }

    /// Whether any equation is_solved_whole().
    bool
    has_whole_solves() const
    {
      return std::any_of(equations.begin(), equations.end(),
                         std::mem_fn(&ScalarEquation::is_solved_whole));
    }

    /// Whether any storage or flux is nonlinear.
    bool
    has_laws() const
    {
      return std::any_of(equations.begin(), equations.end(),
                         [](const ScalarEquation &one) { return one.laws.has_value(); });
    }

    int
    n_components() const
    {
      return static_cast<int>(equations.size());
    }

    /// "u", the name of a species, or "u0", "u1", ... for a system.
    std::string
    component_name(const int i) const
    {
      return is_system ? "u" + std::to_string(i) : species.empty() ? "u" : species[i];
    }
  };

  /// What a run may use.
  struct Machine
  {
    int ranks                = 1;
    int ranks_sharing_memory = 1;

    /// Bytes for all the ranks that share it. Zero asks the operating system.
    double memory = 0;
  };

  /// A datum that a program gives in place of the text of an entry.
  struct HostEntry
  {
    static constexpr int all_species = -1;

    std::string             path;
    int                     species;
    std::vector<Expression> components;
  };

  /// What a program gives in place of the mesh's entries and of formulas.
  struct Host
  {
    std::shared_ptr<const Domain> domain;
    std::array<bool, 3>           periodic = {};

    /// The entries for all species come before the entries for one. Their fields are read through
    /// `values`.
    std::vector<HostEntry> entries = {};
    HostValues             values  = {};
  };

  /// Warns or refuses if the velocity's file disagrees with itself about the inflow.
  /// `crossing_flow` is a typical volume in unit time. Collective.
  void
  check_inflow_of_file(const ProblemData &problem,
                       const Mesh        &mesh,
                       double             crossing_flow,
                       Log               &log);

  /// Where the results of a case go.
  std::string
  output_directory(const Parameters &parameters);

  /// Checks all that can be checked without a mesh.
  ProblemData
  validate_case(const Parameters &given, const Machine &machine, Log &log, const Host &host = {});
} // namespace leeward
