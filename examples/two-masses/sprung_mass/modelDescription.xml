<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="sprung_mass" guid="tickgate-sprung_mass-1"
                     description="A mass on a spring whose anchor moves">
  <CoSimulation modelIdentifier="sprung_mass" canHandleVariableCommunicationStepSize="true"
                canNotUseMemoryManagementFunctions="true">
    <SourceFiles>
      <File name="sprung_mass.c"/>
    </SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="N"><BaseUnit kg="1" m="1" s="-2"/></Unit>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
    <Unit name="kg"><BaseUnit kg="1"/></Unit>
    <Unit name="N/m"><BaseUnit kg="1" s="-2"/></Unit>
  </UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="anchor" valueReference="0" causality="input">
      <Real unit="m" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="force" valueReference="1" causality="output">
      <Real unit="N"/>
    </ScalarVariable>
    <ScalarVariable name="position" valueReference="2" causality="output" initial="exact">
      <Real unit="m" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="speed" valueReference="3" initial="exact">
      <Real unit="m/s" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="mass" valueReference="4" causality="parameter" variability="fixed">
      <Real unit="kg" start="1"/>
    </ScalarVariable>
    <ScalarVariable name="stiffness" valueReference="5" causality="parameter" variability="fixed">
      <Real unit="N/m" start="1"/>
    </ScalarVariable>
    <ScalarVariable name="substeps" valueReference="6" causality="parameter" variability="fixed">
      <Real start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="2" dependencies="1"/>
      <Unknown index="3" dependencies=""/>
    </Outputs>
    <InitialUnknowns>
      <Unknown index="2" dependencies="1 3 6"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
