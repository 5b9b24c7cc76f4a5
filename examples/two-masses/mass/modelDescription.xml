<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="mass" guid="tickgate-mass-1"
                     description="A mass that a force pushes">
  <CoSimulation modelIdentifier="mass" canHandleVariableCommunicationStepSize="true"
                canNotUseMemoryManagementFunctions="true">
    <SourceFiles>
      <File name="mass.c"/>
    </SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="N"><BaseUnit kg="1" m="1" s="-2"/></Unit>
    <Unit name="mm"><BaseUnit m="1" factor="0.001"/></Unit>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
    <Unit name="kg"><BaseUnit kg="1"/></Unit>
  </UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="force" valueReference="0" causality="input">
      <Real unit="N" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="position" valueReference="1" causality="output" initial="exact">
      <Real unit="mm" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="speed" valueReference="2" initial="exact">
      <Real unit="m/s" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="mass" valueReference="3" causality="parameter" variability="fixed">
      <Real unit="kg" start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="2" dependencies=""/>
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
