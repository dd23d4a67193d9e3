#include "base/text.h"
#include "expression/expression.h"
#include "expression/spelling.h"

#include <muParser.h>

#include <algorithm>
#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// Our evaluation of an expression and muparser's differ by the round-off of a power at most.
    constexpr double same_evaluation = 1e-9;

    using Operation = Formula::Operation;
    using Operands  = std::vector<Formula::Pointer>;

    const std::map<int, std::string> variable_names = {{0, "x"},
                                                       {1, "y"},
                                                       {2, "z"},
                                                       {Formula::time_variable, "t"},
                                                       {Formula::region_variable, "region"}};

    /// What muparser reads, by the index of a variable.
    using Variables = std::map<int, double>;

    const std::string decimal_comma = "write decimals with a point, as in 0.5, not with a comma";

    /// The functions for which the tree has its own nodes.
    const std::map<std::string, Operation> operation_of_function = {
      {"if", Operation::choose},      {"abs", Operation::absolute},
      {"min", Operation::minimum},    {"max", Operation::maximum},
      {"sum", Operation::add},        {"avg", Operation::add},
      {"pow", Operation::power_call}, {"fmod", Operation::remainder},
      {"atan2", Operation::angle},    {"int", Operation::staircase},
      {"ceil", Operation::staircase}, {"floor", Operation::staircase},
      {"rint", Operation::staircase}, {"sign", Operation::staircase}};

    /// The minus sign has no name in muparser, so its address stands for it in the bytecode.
    double
    negate(const double value)
    {
      return -value;
    }
    double
    keep_sign(const double x)
    {
      return x;
    }

    // muparser's own min and max may hide a NaN.
    bool
    has_nan(const double *values, const int count)
    {
      return std::any_of(values, values + count, [](const double x) { return std::isnan(x); });
    }
    double
    minimum(const double *values, const int count)
    {
      return has_nan(values, count) ? NAN : *std::min_element(values, values + count);
    }
    double
    maximum(const double *values, const int count)
    {
      return has_nan(values, count) ? NAN : *std::max_element(values, values + count);
    }

    const std::map<std::string, double (*)(double)> unary_functions = {
      {"abs", [](const double x) { return std::abs(x); }},
      {"int", [](const double x) { return std::round(x); }},
      {"ceil", [](const double x) { return std::ceil(x); }},
      {"floor", [](const double x) { return std::floor(x); }},
      {"cot", [](const double x) { return 1 / std::tan(x); }},
      {"csc", [](const double x) { return 1 / std::sin(x); }},
      {"sec", [](const double x) { return 1 / std::cos(x); }},
      {"log", [](const double x) { return std::log(x); }},
      {"erf", [](const double x) { return std::erf(x); }},
      {"erfc", [](const double x) { return std::erfc(x); }}};

    /// Adds what deal.II's FunctionParser adds to muparser, and lets names have accents.
    void
    define_functions(mu::Parser &parser)
    {
      std::string letters;
      for (int letter = 1; letter <= UCHAR_MAX; ++letter)
        if (is_in_word(static_cast<char>(letter)))
          letters += static_cast<char>(letter);
      parser.DefineNameChars(letters.c_str());
      parser.DefineInfixOprt("-", negate);
      parser.DefineInfixOprt("+", keep_sign);
      parser.DefineFun("min", minimum);
      parser.DefineFun("max", maximum);
      parser.DefineFun(
        "if", +[](double test, double yes, double no) { return test != 0 ? yes : no; });
      parser.DefineFun(
        "fmod", +[](double x, double y) { return std::fmod(x, y); });
      parser.DefineFun("pow", mu::MathImpl<double>::Pow);
      for (const auto &[name, function] : unary_functions)
        parser.DefineFun(name, function);
      for (const std::string name : {"pi", "Pi", "_pi"})
        parser.DefineConst(name, M_PI);
    }

    /// Whether a formula is a whole number, so that deal.II's rounding would not change its truth.
    bool
    is_whole(const Formula::Pointer &formula)
    {
      const Operands &operands = formula->operands;
      switch (formula->operation)
        {
          case Operation::number:
            return formula->number == std::round(formula->number);
          case Operation::choose:
            return is_whole(operands[1]) && is_whole(operands[2]);
          case Operation::add:
          case Operation::subtract:
          case Operation::multiply:
          case Operation::negate:
          case Operation::absolute:
          case Operation::minimum:
          case Operation::maximum:
          case Operation::remainder:
            return std::all_of(operands.begin(), operands.end(), is_whole);
          default:
            return formula->is_condition() || formula->operation == Operation::staircase;
        }
    }

    /// Rebuilds the tree from muparser's bytecode, which is in reverse Polish notation.
    struct TreeBuilder
    {
      Expression       &expression;
      const mu::Parser &parser;
      const Variables  &variables;
      const Scope      &scope;
      bool              has_dealii_logic;
      Operands          stack = {};

      Formula::Pointer
      build()
      {
        for (const mu::SToken *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND;
             ++token)
          if (token->Cmd != mu::cmIF && token->Cmd != mu::cmELSE)
            stack.push_back(translate(*token));
        if (stack.size() != 1)
          throw expression.error("a comma stands outside a function; " + decimal_comma +
                                 ", and separate components by ';'");
        return stack.back();
      }

      Operands
      pop(const int count)
      {
        if (count > static_cast<int>(stack.size()))
          throw expression.error("an operand is missing");
        Operands operands(stack.end() - count, stack.end());
        stack.resize(stack.size() - count);
        return operands;
      }

      Formula::Pointer
      leaf(const double *place) const
      {
        const int index =
          std::find_if(variables.begin(), variables.end(), [&](const auto &variable) {
            return &variable.second == place;
          })->first;
        for (const auto &[name, field] : scope.fields)
          if (field->index == index)
            return field;
        return Formula::variable(index);
      }

      Formula::Pointer
      translate(const mu::SToken &token)
      {
        static const std::map<mu::ECmdCode, Operation> binary_operations = {
          {mu::cmADD, Operation::add},       {mu::cmSUB, Operation::subtract},
          {mu::cmMUL, Operation::multiply},  {mu::cmDIV, Operation::divide},
          {mu::cmPOW, Operation::power},     {mu::cmLT, Operation::less},
          {mu::cmGT, Operation::less},       {mu::cmLE, Operation::less_equal},
          {mu::cmGE, Operation::less_equal}, {mu::cmEQ, Operation::equal},
          {mu::cmNEQ, Operation::not_equal}, {mu::cmLAND, Operation::logical_and},
          {mu::cmLOR, Operation::logical_or}};

        if (const auto found = binary_operations.find(token.Cmd); found != binary_operations.end())
          {
            Operands operands = pop(2);
            if (token.Cmd == mu::cmGT || token.Cmd == mu::cmGE)
              std::swap(operands[0], operands[1]);
            if (has_dealii_logic && (token.Cmd == mu::cmLAND || token.Cmd == mu::cmLOR))
              for (const Formula::Pointer &operand : operands)
                check_condition(operand);
            return Formula::make(found->second, operands);
          }
        switch (token.Cmd)
          {
            case mu::cmVAL:
              return Formula::constant(token.Val.data2);
            case mu::cmVAR:
              return leaf(token.Val.ptr);
            case mu::cmENDIF:
              return Formula::make(Operation::choose, pop(3));
            case mu::cmFUNC:
              return call(token.Fun.cb._pRawFun, token.Fun.argc);
            case mu::cmASSIGN:
              throw expression.error("'=' assigns; compare with '=='");
            default:
              throw expression.error("this is not an arithmetic expression");
          }
      }

      /// A negative count marks a function with any number of arguments.
      Formula::Pointer
      call(const mu::erased_fun_type function, const int count)
      {
        Formula node;
        node.operands = pop(std::abs(count));
        if (function == reinterpret_cast<mu::erased_fun_type>(keep_sign))
          return node.operands[0];
        for (const auto &[name, callback] : parser.GetFunDef())
          if (callback.GetAddr() == reinterpret_cast<void *>(function))
            node.name = name;

        if (const auto own = operation_of_function.find(node.name);
            own != operation_of_function.end())
          node.operation = own->second;
        else if (function == reinterpret_cast<mu::erased_fun_type>(negate))
          node.operation = Operation::negate;
        else if (count == 1)
          node.operation = Operation::unary_call;
        else
          throw expression.error("this function is not supported");

        if (count < 0)
          {
            Formula::Pointer result = node.operands[0];
            for (int i = 1; i < -count; ++i)
              result = Formula::make(node.operation, {result, node.operands[i]});
            return node.name == "avg" ?
                     Formula::make(Operation::divide, {result, Formula::constant(-count)}) :
                     result;
          }
        if (node.operation == Operation::choose)
          check_condition(node.operands[0]);
        if (node.operation == Operation::unary_call || node.operation == Operation::staircase)
          node.unary = reinterpret_cast<double (*)(double)>(function);
        return Formula::make(std::move(node));
      }

      void
      check_condition(const Formula::Pointer &condition)
      {
        if (!is_whole(condition))
          expression.doubt = expression.origin +
                             ": a condition is not a comparison; Leeward takes any value but 0 as "
                             "true, where deal.II rounds it first";
      }
    };

    /// The tree comes from muparser's internals, which a new version may change. So compare it with
    /// muparser's own result. A jump can magnify round-off at one point, but not at several.
    bool
    agrees_with(const mu::Parser &parser, Variables &variables, const Formula &formula)
    {
      constexpr int n_probes    = 8;
      int           differences = 0;
      for (int probe = 1; probe <= n_probes; ++probe)
        {
          Formula::Arguments arguments = {};
          for (auto &[index, value] : variables)
            {
              value            = std::fmod(probe * std::sqrt(5 + index / 3.), 1.);
              arguments[index] = &value;
            }
          const double theirs = parser.Eval();
          const double ours = formula.evaluate(arguments, 1, variables[Formula::time_variable])[0];
          const bool   are_alike = ours == theirs || (std::isnan(ours) && std::isnan(theirs)) ||
                                 std::abs(ours - theirs) <= same_evaluation * std::abs(theirs);
          differences += are_alike ? 0 : 1;
        }
      return differences <= n_probes / 4;
    }

    std::string
    explain(const mu::ParserError &error, const mu::Parser &parser, const std::string &text)
    {
      const std::string &token = error.GetToken();
      const std::string  word(token.begin(),
                              std::find_if_not(token.begin(), token.end(), is_in_word));
      if (error.GetCode() == mu::ecUNASSIGNABLE_TOKEN && !word.empty() && !is_digit(word[0]))
        {
          if (parser.GetFunDef().count(word) > 0)
            return "the function " + in_quotes(word) + " needs its arguments in parentheses";
          std::vector<std::string> known;
          for (const auto &entry : parser.GetConst())
            known.push_back(entry.first);
          for (const auto &entry : parser.GetFunDef())
            known.push_back(entry.first);
          for (const auto &entry : parser.GetVar())
            known.push_back(entry.first);
          return "unknown name " + in_quotes(word) + "; the nearest known one is " +
                 in_quotes(nearest(word, known));
        }
      if (has_comma_between_digits(text) &&
          (error.GetCode() == mu::ecTOO_MANY_PARAMS || error.GetCode() == mu::ecUNEXPECTED_ARG))
        return "too many commas in " + in_quotes(text) + "; " + decimal_comma;
      if (error.GetCode() == mu::ecUNASSIGNABLE_TOKEN)
        return "cannot read " + in_quotes(text) + " from " + in_quotes(trim(token)) + " on";
      return "cannot read " + in_quotes(text) + ": " + normalized(error.GetMsg());
    }
  } // namespace

  Expression::Expression(const std::string &text, const Scope &scope, std::string origin)
    : origin(std::move(origin))
    , sampling(scope.sampling)
  {
    if (trim(text).empty())
      throw error("a value is missing");
    if (text.find('"') != std::string::npos)
      throw error("write " + in_quotes(text) + " without quotes");

    const std::string spelled = in_muparser_spelling(text);
    if (spelled.size() >= mu::MaxLenExpression)
      throw error("the formula has " + counted(spelled.size(), "character") +
                  ", beyond the limit of " + std::to_string(mu::MaxLenExpression - 1) +
                  "; give long data as a table or an array");
    if (hides_decimal_comma(spelled))
      throw error(decimal_comma + "; between arguments, put a space after the comma");

    Variables  variables;
    mu::Parser parser;
    try
      {
        parser.EnableOptimizer(false); // it reorders arithmetic, and so moves nodes across jumps
        define_functions(parser);
        for (const auto &[name, value] : scope.constants)
          parser.DefineConst(name, value);
        for (const auto &[index, name] : variable_names)
          if (scope.constants.count(name) == 0)
            parser.DefineVar(name, &variables[index]);
        for (const auto &[name, field] : scope.fields)
          parser.DefineVar(name, &variables[field->index]);
        parser.SetExpr(spelled);
        parser.Eval(); // muparser parses at the first evaluation
        formula =
          TreeBuilder{*this, parser, variables, scope, has_single_logical_operator(text)}.build();
        if (!agrees_with(parser, variables, *formula))
          throw Error(this->origin + ": Leeward and muparser " + parser.GetVersion(mu::pviBRIEF) +
                      " evaluate " + in_quotes(text) + " differently; please report this");
      }
    catch (const mu::ParserError &failure)
      {
        const bool asks_for_region =
          failure.GetCode() == mu::ecUNASSIGNABLE_TOKEN && text.find("region") != std::string::npos;
        throw error(explain(failure, parser, text) +
                    (failure.GetCode() == mu::ecUNASSIGNABLE_TOKEN ? scope.hint : "") +
                    (!asks_for_region      ? "" :
                     scope.regions.empty() ? "; the mesh has no named regions" :
                                             "; the regions are " + join(scope.regions, ", ")));
      }

    if (uses_data() && !scope.has_time)
      throw error("the arrays of Data/File and the columns of Data/Tables cannot be used here");
    const unsigned int allowed =
      ((1U << scope.dim) - 1) | Formula::unknown_bit |
      (scope.has_time ? Formula::time_bit | Formula::data_bit | Formula::host_bit |
                          1U << Formula::region_variable :
                        0);
    if (const unsigned int foreign = formula->variables & ~allowed; foreign != 0)
      throw error("the variable " + in_quotes(variable_names.at(__builtin_ctz(foreign))) +
                  (scope.has_time ? " does not exist in dimension " + std::to_string(scope.dim) :
                                    " cannot be used here"));
    if (is_constant() && !std::isfinite(value()))
      throw error(in_quotes(text) + " is not finite");
  }

  bool
  is_reserved_name(const std::string &name)
  {
    mu::Parser parser;
    define_functions(parser);
    return parser.GetFunDef().count(name) > 0 || parser.GetConst().count(name) > 0 ||
           std::any_of(variable_names.begin(), variable_names.end(),
                       [&](const auto &entry) { return entry.second == name; });
  }

  Expression::Expression(const double *factors, const std::vector<Expression> &terms)
    : origin(terms[0].origin)
    , sampling(terms[0].sampling)
  {
    for (std::size_t i = 0; i < terms.size(); ++i)
      formula =
        Formula::make(Operation::add,
                      {formula, Formula::make(Operation::multiply,
                                              {Formula::constant(factors[i]), terms[i].formula})});
  }
} // namespace leeward
